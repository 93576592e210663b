"""magnum.np's side. It runs in an environment of its own, with `magnumnp` 2.2."""

from collections.abc import Callable
from time import process_time
from typing import Any

import magnumnp as mnp
import torch

from . import problems as p


def cube(steps_a_row: int) -> p.Result:
    began, step = process_time(), p.CUBE_EVERY / steps_a_row
    state = mnp.State(mnp.Mesh((p.CUBE_CELLS,) * 3, (p.CUBE_CELL,) * 3))
    state.material = p.NICKEL | {"rho": p.DENSITY, "eta": 0.0}
    state.material["C"] = state.Constant(mnp.C_cubic(**p.STIFFNESS))
    state.material["lambda_100"], state.material["lambda_111"] = p.STRICTION.values()
    turn = torch.pi * sum(state.mesh.SpatialCoordinate()) / (p.CUBE_CELLS * p.CUBE_CELL)
    twisted = torch.stack([torch.full_like(turn, 2), turn.sin(), turn.cos()], dim=-1) / 5**0.5
    terms = [mnp.MagnetoElasticField(), mnp.ExchangeField(), mnp.ExternalField(p.CUBE_H)]
    # Both options are its manual's ways to save time. The second drops work that only interfaces need.
    llg = mnp.LLGWithLESolver(terms, C_sym="cubic", iteration_depth=0, dt=step)
    # Its RKF45 has no fixed step. Capped, and with no tolerance to meet, it takes one and never repeats it.
    llg._solver._maxstep = step

    def restart() -> None:
        state.m, state.ud, state.pd = twisted.clone(), torch.zeros_like(twisted), torch.zeros_like(twisted)

    def advance(steps: int = steps_a_row) -> float:
        for _ in range(steps):
            state.t = 0.0  # nothing depends on t, whose round-off would cost extra steps
            llg.step(state, step, atol_m=1e99, atol_ud=1e99, atol_pd=1e99)
        return float(llg.T_el(state))

    set_up = process_time() - began
    restart()
    advance(1)  # compiles
    restart()
    return _timed(state, advance, p.CUBE_ROWS, p.CUBE_EVERY, set_up)


def film() -> p.Result:
    """Standard problem 4, field 1, with its default integrator and tolerances."""
    mnp.constants.gamma = p.GAMMA * mnp.constants.mu_0

    def relaxed() -> tuple[Any, Callable[[], None]]:
        cell = tuple(size / cells for size, cells in zip(p.FILM_SIZE, p.FILM_CELLS, strict=True))
        state = mnp.State(mnp.Mesh(tuple(p.FILM_CELLS), cell))
        state.material = dict(p.PERMALLOY)
        state.m = state.Constant(p.FILM_START)
        mnp.normalize(state.m)
        terms = [mnp.DemagField(), mnp.ExchangeField()]
        if not mnp.MinimizerBB(terms).minimize(state):
            raise RuntimeError("magnum.np's relaxation did not converge.")
        llg = mnp.LLGSolver([*terms, mnp.ExternalField([B / mnp.constants.mu_0 for B in p.FILM_B])])
        return state, lambda: llg.step(state, p.FILM_EVERY)

    relaxed()[1]()  # compiles
    began = process_time()
    state, advance = relaxed()
    return _timed(state, advance, p.FILM_ROWS, p.FILM_EVERY, process_time() - began)


def _timed(state: Any, advance: Callable[[], float | None], rows: int, every: float, set_up: float) -> p.Result:
    began, first, m, kinetic = process_time(), state._step, [], []
    for _ in range(rows):
        if (energy := advance()) is not None:
            kinetic.append(energy)
        m.append(state.m.mean(dim=(0, 1, 2)).tolist())
    return {
        "seconds": process_time() - began,
        "set_up": set_up,
        "steps": state._step - first,
        "t": [every * (row + 1) for row in range(rows)],
        "m": m,
        "kinetic": kinetic,
    }


if __name__ == "__main__":
    torch.set_num_threads(1)
    p.answer(cube, film)
