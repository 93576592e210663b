"""The films of `mesh.layers`."""

from collections.abc import Iterator, Sequence
from math import expm1, log
from typing import Annotated

from llg_dolfinx.case.expressions import POSITIVE
from llg_dolfinx.case.keys import Identifier, MeshLength, Number, Whole
from llg_dolfinx.case.mistakes import Mistake
from llg_dolfinx.case.table import CaseTable

STEEPEST_GRADING = 1e6
FINEST = 1e-9
"""Of the stack's height. Round-off in the nodes changes the length of such a cell by about 1e-7 of itself."""


class Layer(CaseTable):
    """One film of a stack. It is infinite along x and y."""

    name: Annotated[str, Identifier("The name of its region.")]
    thickness: Annotated[float, MeshLength("Its extent along z.", allowed=POSITIVE)]
    cells: Annotated[int, Whole("The number of cells through the thickness.")]
    grading: Annotated[float, Number("The length of its bottom cell over that of its top cell.", "", POSITIVE)] = 1

    def _problems(self) -> Iterator[Mistake]:
        if self.name == "all":
            yield ("name",), '"all" stands for the whole mesh. Choose another name'
        if not 1 / STEEPEST_GRADING <= self.grading <= STEEPEST_GRADING:
            limits = f"{1 / STEEPEST_GRADING:g} and {STEEPEST_GRADING:g}"
            yield ("grading",), f"must be between {limits}, and is {self.grading:g}. Split the layer, or grade it less"
        elif self.cells == 1 and self.grading != 1:
            yield ("grading",), "a layer of one cell cannot be graded. Add cells, or remove grading"

    @property
    def shortest_cell(self) -> float:
        if self.grading == 1:
            return self.thickness / self.cells
        growth = abs(log(self.grading)) / (self.cells - 1)
        return self.thickness * expm1(growth) / expm1(growth * self.cells)


def stack_problems(layers: Sequence[Layer]) -> Iterator[Mistake]:
    """Mistakes between layers, with their keys from [mesh]."""
    if not layers:
        yield ("layers",), 'is empty. Give at least one, such as { name = "film", thickness = 20, cells = 10 }'
    height = sum(layer.thickness for layer in layers)
    first: dict[str, int] = {}
    for index, layer in enumerate(layers):
        if first.setdefault(layer.name, index) != index:
            taken = f'"{layer.name}" is the name of layers.{first[layer.name]} too'
            yield ("layers", index, "name"), f"{taken}. Give each its own: a material's region may list several"
        if layer.shortest_cell < FINEST * height:
            cell = f"its shortest cell, {layer.shortest_cell:.3g}, is under {FINEST:g} of the stack's {height:.3g}"
            yield ("layers", index), f"{cell}. Check the thicknesses and their unit, or use fewer cells or less grading"
