"""What the solver needs from a stage of any kind."""

from collections.abc import Callable
from typing import Any

import numpy as np

from llg_dolfinx.linalg.owner import Owner

type Arrays = dict[str, np.ndarray]


class Stage(Owner):
    t: float
    point = 0
    """Relaxations finished."""
    steps = 0
    """Time steps, or iterations of the minimiser."""

    @property
    def fraction(self) -> float:
        raise NotImplementedError

    def begin(self) -> None:
        """Start from the present state, as opposed to resuming."""

    def advance(self, should_pause: Callable[[], bool]) -> bool:
        raise NotImplementedError

    def scalars(self) -> dict[str, Any]:
        """All that a resumed stage needs beside `arrays`, m, u and the velocity."""
        raise NotImplementedError

    def restore(self, scalars: dict[str, Any]) -> None:
        raise NotImplementedError

    def arrays(self) -> tuple[Arrays, Arrays]:
        """Live fields on the magnet's own nodes, and on the body's. After `restore`, those to be filled."""
        raise NotImplementedError
