"""Which axes of space a mesh lies along, from what its case states and how it was drawn."""

from llg_dolfinx.formats.axes import Axes, axes_problem, first_axes, name_of
from llg_dolfinx.runtime.errors import InputError

AS_DRAWN: Axes = ()
"""In place of stated axes, where there is no case that could state any."""


def choose_axes(stated: Axes | None, drawn: Axes, source: str) -> Axes:
    """A mesh that is drawn along the first axes can be laid along any. Another stays as it is, and the case says so."""
    dim = len(drawn)
    if stated == AS_DRAWN:
        return drawn
    if stated and (problem := axes_problem(name_of(stated), dim)):
        raise InputError(f"mesh.axes: {problem}.")
    if drawn not in (first_axes(dim), stated):
        holds = "only lines, which run along {}" if dim == 1 else "only a surface, which lies in the {} plane"
        instead = f'mesh.axes is "{name_of(stated)}". Set' if stated else f"If it is meant as a {dim}D mesh, add"
        more = "" if stated else " Otherwise mesh the whole body, and in Gmsh give it a physical group."
        raise InputError(
            f'{source}: it holds {holds.format(name_of(drawn))}. {instead} axes = "{name_of(drawn)}" in [mesh].{more}'
        )
    return stated or drawn
