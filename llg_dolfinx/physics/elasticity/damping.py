"""The matrix that takes energy out of sound: Rayleigh damping, sponge layers and absorbing faces."""

import numpy as np
import ufl
from dolfinx import fem

from llg_dolfinx.case import BoundaryCondition
from llg_dolfinx.forms import elasticity
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.boundaries import Face
from llg_dolfinx.physics.elasticity.crystal import impedance
from llg_dolfinx.physics.elasticity.piezoelectric.problem import ElectricProblem

SPONGE_STRENGTH = 10.0
"""The default rate, in units of (sound speed)/thickness: a wave that crosses twice keeps exp(−20/3) ≈ 0.1 %."""


def damping_forms(
    body: Body, faces: list[Face[BoundaryCondition]], electric: ElectricProblem | None, *, in_time: bool
) -> list[ufl.Form]:
    """The bilinear forms whose sum is the damping. In time, a sponge takes the place of a perfectly matched layer."""
    nodes = body.nodes
    forms: list[ufl.Form] = []
    if any(solid.material.rayleigh is not None for solid in body.solids):
        on_mass = body.values(lambda material: material.rayleigh and material.rayleigh.mass)
        on_stiffness = nodes.per_cell(body.values(lambda m: m.rayleigh and m.rayleigh.stiffness))
        forms.append(nodes.mass_form(nodes.per_cell(on_mass * body.density), nodes.vector_space))
        forms += [body.stiffness_form(solid, on_stiffness) for solid in body.solids]
    sponges = [(face, face.entry.sponge.thickness, face.entry.sponge.rate) for face in faces if face.entry.sponge]
    sponges += [(face, face.entry.pml.thickness, None) for face in faces if face.entry.pml and in_time]
    if sponges:
        forms.append(
            nodes.mass_form(2 * _sponge_rate(body, sponges) * nodes.per_cell(body.density), nodes.vector_space)
        )
    for face in faces:
        if face.entry.absorbing:
            forms += _dashpots(body, face, electric)
    return forms


def _sponge_rate(body: Body, sponges: list[tuple[Face[BoundaryCondition], float, float | None]]) -> fem.Function:
    """The decay rate of a wave's amplitude. It grows quadratically toward each face, within a thickness, to a peak."""
    from scipy.spatial import KDTree

    nodes = body.vertices
    rate = fem.Function(nodes.scalar_space)
    for face, thickness, given in sponges:
        surface = np.concatenate(nodes.comm.allgather(nodes.x.T[face.nodes_on(nodes, face.selected)]))
        distance, _ = KDTree(surface).query(nodes.x.T, distance_upper_bound=thickness)
        peak = SPONGE_STRENGTH * body.sound_speed / thickness if given is None else given
        np.maximum(rate.x.array, peak * (1 - distance / thickness).clip(min=0) ** 2, out=rate.x.array)
    return rate


def _dashpots(body: Body, face: Face[BoundaryCondition], electric: ElectricProblem | None) -> list[ufl.Form]:
    """One form for each side of a cell, since a cell can lie on the face with several, each with its own normal."""
    nodes, every_side = body.nodes, face.sides(body.nodes)
    trial, test = ufl.TrialFunction(nodes.vector_space), ufl.TestFunction(nodes.vector_space)
    forms = []
    for side in range(nodes.dim + 1):
        sides = every_side[every_side[:, 1] == side]
        cells = sides[:, 0]
        normals = body.vertices.shapes.normals(sides)
        C = body.stiffness_on(cells) + (electric.stiffening_along(cells, normals) if electric else 0.0)
        Z = nodes.per_cell(impedance(C, body.density[cells], normals), cells)
        forms.append(elasticity.absorbing(trial, test, Z, nodes.unit, nodes.over_facets(sides)))
    return forms
