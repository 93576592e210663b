"""The matrix that takes energy out of sound: Rayleigh damping, sponge layers and absorbing faces."""

import numpy as np
import ufl
from dolfinx import fem

from llg_dolfinx.forms import elasticity
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.boundaries import Face
from llg_dolfinx.physics.elasticity.crystal import impedance

SPONGE_STRENGTH = 10.0
"""The default rate, in units of (sound speed)/thickness: a wave that crosses twice keeps exp(−20/3) ≈ 0.1 %."""


def damping_blocks(body: Body, faces: list[Face]) -> np.ndarray | None:
    """None if nothing damps."""
    nodes = body.nodes
    forms: list[ufl.Form] = []
    if any(solid.material.rayleigh is not None for solid in body.solids):
        on_mass = body.values(lambda material: material.rayleigh and material.rayleigh.mass)
        on_stiffness = nodes.per_cell(body.values(lambda m: m.rayleigh and m.rayleigh.stiffness))
        forms.append(nodes.mass_form(nodes.per_cell(on_mass * body.density), nodes.vector_space))
        forms += [body.stiffness_form(solid, on_stiffness) for solid in body.solids]
    if any(face.entry.sponge is not None for face in faces):
        forms.append(nodes.mass_form(2 * _sponge_rate(body, faces) * nodes.per_cell(body.density), nodes.vector_space))
    for face in faces:
        if face.entry.absorbing:
            forms += _dashpots(body, face)
    return nodes.blocks(forms) if forms else None


def _sponge_rate(body: Body, faces: list[Face]) -> fem.Function:
    """The decay rate of a wave's amplitude: it grows quadratically toward each face."""
    from scipy.spatial import KDTree

    nodes = body.vertices
    rate = fem.Function(nodes.scalar_space)
    for face in faces:
        if (sponge := face.entry.sponge) is not None:
            surface = np.concatenate(nodes.comm.allgather(nodes.x.T[face.nodes_on(nodes, face.selected)]))
            distance, _ = KDTree(surface).query(nodes.x.T, distance_upper_bound=sponge.thickness)
            peak = SPONGE_STRENGTH * body.sound_speed / sponge.thickness if sponge.rate is None else sponge.rate
            np.maximum(rate.x.array, peak * (1 - distance / sponge.thickness).clip(min=0) ** 2, out=rate.x.array)
    return rate


def _dashpots(body: Body, face: Face) -> list[ufl.Form]:
    """One form for each side of a cell, since a cell can lie on the face with several, each with its own normal."""
    nodes, every_side = body.nodes, face.sides(body.nodes)
    trial, test = ufl.TrialFunction(nodes.vector_space), ufl.TestFunction(nodes.vector_space)
    forms = []
    for side in range(nodes.dim + 1):
        sides = every_side[every_side[:, 1] == side]
        cells = sides[:, 0]
        normals = body.vertices.shapes.normals(sides)
        Z = nodes.per_cell(impedance(body.stiffness_on(cells), body.density[cells], normals), cells)
        forms.append(elasticity.absorbing(trial, test, Z, nodes.unit, nodes.over_facets(sides)))
    return forms
