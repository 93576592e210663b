"""llg-dolfinx's side."""

from time import process_time
from typing import Any

import numpy as np

from llg_dolfinx import Case, Simulation

from . import problems as p


def cube(steps_a_row: int | None = None, rtol: float | None = None, cells: int = p.CUBE_CELLS) -> p.Result:
    """What is left out has its default."""
    step = {} if steps_a_row is None else {"step": p.CUBE_EVERY / steps_a_row}

    def case(cells: int) -> Case:
        side = cells * p.CUBE_CELL
        turn = f"pi * (x + y + z) / {side!r}"
        return Case(
            mesh={"box": {"lower": [0] * 3, "upper": [side] * 3, "cells": [cells] * 3}},
            materials=[p.NICKEL | {"density": p.DENSITY, "stiffness": p.STIFFNESS, "magnetostriction": p.STRICTION}],
            field={"H": p.CUBE_H, "stray": False},
            initial={"m": [2, f"sin({turn})", f"cos({turn})"]},
            stages=[{"duration": p.CUBE_ROWS * p.CUBE_EVERY} | step],
            solver={} if rtol is None else {"rtol": rtol},
            output={"table_every": p.CUBE_EVERY},
        )

    return _timed(case(cells), warm_up=case(min(cells, 8)))


def film(
    stage: dict[str, Any],
    solver: dict[str, Any],
    field: dict[str, Any],
    rows: int = p.FILM_ROWS,
    cells: list[int] = p.FILM_CELLS,
) -> p.Result:
    """Standard problem 4, field 1, with these settings added to the case's tables."""

    def case(rows: int) -> Case:
        return Case(
            mesh={"box": {"lower": [0] * 3, "upper": p.FILM_SIZE, "cells": cells}},
            materials=[p.PERMALLOY | {"gamma": p.GAMMA}],
            field=field,
            initial={"m": p.FILM_START},
            stages=[{"kind": "relax"}, {"duration": rows * p.FILM_EVERY, "field": {"B": p.FILM_B}} | stage],
            solver=solver,
            output={"table_every": p.FILM_EVERY},
        )

    return _timed(case(rows), warm_up=case(1))


def _timed(case: Case, warm_up: Case) -> p.Result:
    Simulation(warm_up).run()
    began = process_time()
    simulation = Simulation(case)
    while simulation.t == 0:  # any relaxation, and the step that sets the solvers up
        simulation.step()
    share = 1 - simulation.t / case.stages[-1].duration
    ready = process_time()
    table = simulation.run().table
    ended = process_time()
    later = table["t"] > 0
    return {
        "seconds": (ended - ready) / share,
        "set_up": ready - began,
        "steps": int(table["step"][-1] - table["step"][~later][-1]),
        "t": table["t"][later].tolist(),
        "m": np.column_stack([table[name][later] for name in ("mx", "my", "mz")]).tolist(),
        "kinetic": table["E_kinetic"][later].tolist() if "E_kinetic" in table else [],
    }


if __name__ == "__main__":
    p.answer(cube, film)
