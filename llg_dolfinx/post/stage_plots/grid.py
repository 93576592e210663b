"""Find out from a stage's table what the stage varied."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from llg_dolfinx.post.curves import line_through
from llg_dolfinx.post.stage_plots import words
from llg_dolfinx.post.stage_plots.coordinate import Coordinate, along_path
from llg_dolfinx.runtime.errors import InputError

MOST_STEPS = 10_000_000
_SYMBOLS = {"B": "$B$", "H": "$H$", "k": "$k$"}


class StageGrid:
    """A table whose points run through nested loops: the angle, the field, the wavevector and then the frequency.

    A point may have any number of rows, or none, and the table may end anywhere. `axis` is the one that the field turns
    about, if the table has an angle.
    """

    def __init__(
        self, table: Mapping[str, np.ndarray], units: Mapping[str, str], axis: Sequence[float] = (0, 0, 1)
    ) -> None:
        self.table, self.units = table, units
        self.field_key = "B" if "Bx" in table else "H"
        self.finds_frequencies = "linewidth" in table
        """Whether the frequency is a result. Otherwise the stage was given it."""
        self._axis = np.array(axis) / np.linalg.norm(axis)
        loops = {
            "angle": ["angle"],
            "field": [self.field_key + part for part in "xyz"],
            "wavevector": ["kx", "ky", "kz"],
            "frequency": [] if self.finds_frequencies else ["frequency"],
        }
        self._given = {
            loop: np.column_stack([table[name] for name in names])
            for loop, names in loops.items()
            if names and all(name in table for name in names)
        }
        self.inputs = {"point", "mode", "branch", *(name for names in loops.values() for name in names)}
        """The columns that say where a row belongs. All others are results."""
        self._steps = self._find_steps()
        self.varied: dict[str, Coordinate] = {loop: self._coordinate(loop) for loop in self._steps}
        """By name, with the outermost loop first."""

    def __len__(self) -> int:
        return len(self.table["point"])

    @property
    def modes(self) -> np.ndarray:
        """The number of each row within its point."""
        return self.table.get("mode", np.zeros(len(self))).astype(int)

    def strands(self, along: Coordinate) -> tuple[str, np.ndarray]:
        """Which rows a line joins, and the word for that. Branches are followed only in the innermost loop."""
        if "branch" in self.table and along.name == list(self.varied)[-1]:
            return "branch", self.table["branch"].astype(int)
        return "mode", self.modes

    def conditions(self) -> str:
        """What stayed the same, such as "B = (0, 50, 0) mT, f = 4 GHz"."""
        parts = []
        for loop, key in (("field", self.field_key), ("wavevector", "k"), ("frequency", "frequency")):
            if loop in self.varied or loop not in self._given or not (value := self._given[loop][0]).any():
                continue
            divisor, unit = words.customary(value, self.units.get(key, self.units.get(key + "x", "")))
            if loop == "frequency":
                text = f"$f$ = {words.number(value[0] / divisor)}"
            elif loop == "field" and "angle" in self.varied:
                text = f"|{_SYMBOLS[key]}| = {words.number(float(np.linalg.norm(value)) / divisor)}"
            else:
                text = f"{_SYMBOLS[key]} = {words.vector(value / divisor)}"
            parts.append(words.with_unit(text, unit))
        return ", ".join(parts)

    def turned(self, vectors: np.ndarray, sense: int = 1) -> np.ndarray:
        """Vectors, one for each row, turned by that row's angle. With a `sense` of -1 they are turned back."""
        return Rotation.from_rotvec(sense * np.outer(self.table["angle"], self._axis)).apply(vectors)

    def field_line(self) -> np.ndarray | None:
        """The direction from which the angle counts: that of a field of one size, or of a straight path."""
        fields = self.turned(self._given["field"], -1)
        if "field" in self._steps:
            return line_through(fields)
        return fields[0] / size if (size := np.linalg.norm(fields[0])) else None

    def _find_steps(self) -> dict[str, np.ndarray]:
        """For each loop that has more than one step, the step of each row."""
        points = self.table["point"]
        in_order = (np.diff(points) >= 0).all() and 0 <= points[0] <= points[-1] < MOST_STEPS
        if not in_order or not all(np.isfinite(values).all() for values in self._given.values()):
            raise InputError("its points are out of order, or are not numbers. Put the original table back")
        points = points.astype(int)
        steps, changed, outer = {}, np.zeros(len(points) - 1, bool), 0
        for loop, values in self._given.items():
            changed |= np.diff(values, axis=0).any(axis=1)
            if changed.any() and (stride := _stride(points, changed, outer)) != outer:
                step = (points % outer if outer else points) // stride
                steps[loop], outer = step - step.min(), stride
        return steps

    def _coordinate(self, loop: str) -> Coordinate:
        step, given = self._steps[loop], self._given[loop]
        if loop == "frequency":  # a list may come in any order, and leaves no history
            values, step = np.unique(given[:, 0], return_inverse=True)
            return Coordinate(loop, "$f$", self.units.get("frequency", ""), values, step)
        if loop == "angle":
            remark = f"about {words.direction(self._axis)}"
            if "field" in self._given and (line := self.field_line()) is not None:
                remark = f"from {words.direction(line)} {remark}"
            return Coordinate(loop, r"$\varphi$", "rad", _at_steps(given, step)[:, 0], step, remark)
        key = self.field_key if loop == "field" else "k"
        turns = loop == "field" and "angle" in self._steps
        given = self.turned(given, -1) if turns else given
        vectors = _at_steps(given, step)
        if np.abs(vectors[step] - given).max() > 1e-6 * np.abs(given).max():
            raise InputError(f"its {loop} does not repeat one path, so no axis can show it. Draw it from its columns")
        path = along_path(loop, _SYMBOLS[key], self.units.get(key + "x", ""), vectors, step)
        turn = rf", turned by $\varphi$ about {words.direction(self._axis)}" if turns else ""
        return replace(path, remark=path.remark + turn)


def _stride(points: np.ndarray, changed: np.ndarray, outer: int) -> int:
    """The number of points in one step of a loop: the most that puts every change between two steps.

    It divides the stride of the `outer` loop, which is 0 if there is none.
    """
    before, after = points[:-1][changed], points[1:][changed]
    for stride in range(after[0], 0, -1):
        if outer % stride == 0 and after[0] // stride > before[0] // stride and all(after // stride > before // stride):
            return stride
    raise InputError(
        "the rows of one point differ in their field, wavevector or frequency. Put the original table back"
    )


def _at_steps(rows: np.ndarray, step: np.ndarray) -> np.ndarray:
    """One value for each step. A step without rows gets one between its neighbours."""
    known, first = np.unique(step, return_index=True)
    return np.column_stack([np.interp(np.arange(known[-1] + 1), known, part) for part in rows[first].T])
