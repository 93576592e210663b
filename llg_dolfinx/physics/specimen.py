"""A case on its mesh, as the terms and the subsystems see it while they are built."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from llg_dolfinx.case import Case
from llg_dolfinx.mesh import Domain
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.materials import Materials
from llg_dolfinx.physics.subsystem import Subsystem
from llg_dolfinx.physics.symbols import Symbols
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.stopwatch import Stopwatch


class Specimen:
    """The case, its mesh, its magnet and its subsystems. It holds no state."""

    def __init__(self, case: Case, domain: Domain, progress: Callable[[str, float], None] | None = None) -> None:
        self.case, self.domain, self.comm, self.progress = case, domain, domain.comm, progress
        self.stopwatch = Stopwatch()
        self.tuned = case.solver.constraint == "basis"
        """If not, every load is assembled from its UFL form."""
        self.volume_unit = domain.unit**domain.dim
        """The factor that loads and matrices lack, since the mesh keeps its own unit."""
        self.magnet = Magnet(case, domain, Materials(case, domain))
        self.subsystems: list[Subsystem] = []
        self.shared_terms: dict[Any, list[Term]] = {}
        """Terms that several stages share, under keys that their builders choose."""

    def symbols(self, stage: int) -> list[Symbols]:
        """The magnet's, and then those that also offer something of a subsystem."""
        return [
            self.magnet.symbols,
            *(symbols for subsystem in self.subsystems for symbols in subsystem.symbols(stage)),
        ]


type TermBuilder = Callable[[Specimen, int], list[Term]]
"""It gives the terms of one kind that act in the stage with this index. The list is empty if the case has none."""


def same_in_every_stage(build: Callable[[Specimen], list[Term]]) -> TermBuilder:
    """For terms that are built once, so that all stages share their matrices."""

    @wraps(build)
    def for_stage(specimen: Specimen, stage: int) -> list[Term]:
        if build not in specimen.shared_terms:
            specimen.shared_terms[build] = build(specimen)
        return specimen.shared_terms[build]

    return for_stage


def metres(specimen: Specimen, length: float, digits: int = 3) -> str:
    """A length as text, with its unit if the case has units."""
    return f"{length:.{digits}g}" + " m" * specimen.case.si
