"""The tables of all terms and all subsystems."""

from llg_dolfinx.case import Case
from llg_dolfinx.physics.eddies.subsystem import EddySubsystem
from llg_dolfinx.physics.elasticity.prescribed import PrescribedSubsystem
from llg_dolfinx.physics.elasticity.subsystem import ElasticSubsystem
from llg_dolfinx.physics.magnetism.cubic import cubic
from llg_dolfinx.physics.magnetism.demagnetising import local_demagnetising, stray
from llg_dolfinx.physics.magnetism.dmi import dmi
from llg_dolfinx.physics.magnetism.torques import spin_torques
from llg_dolfinx.physics.magnetism.uniaxial import uniaxial
from llg_dolfinx.physics.magnetism.zeeman import zeeman
from llg_dolfinx.physics.specimen import Specimen, TermBuilder
from llg_dolfinx.physics.subsystem import Subsystem
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.errors import InputError

SUBSYSTEMS: list[type[Subsystem]] = [ElasticSubsystem, PrescribedSubsystem, EddySubsystem]


def wanted_subsystems(case: Case) -> list[type[Subsystem]]:
    return [kind for kind in SUBSYSTEMS if kind.wanted(case)]


def _of_subsystems(specimen: Specimen, stage: int) -> list[Term]:
    return [term for subsystem in specimen.subsystems for term in subsystem.terms(stage)]


TERMS: dict[str, TermBuilder] = {
    "uniaxial": uniaxial,
    "cubic": cubic,
    "dmi": dmi,
    "subsystems": _of_subsystems,
    "spin_torques": spin_torques,
    "zeeman": zeeman,
    "local_demagnetising": local_demagnetising,
    "stray": stray,
}
"""All but exchange, which every magnet has and the schemes take implicitly."""


def add_term(name: str, build: TermBuilder) -> None:
    """Add a line to TERMS from outside the package. It holds for every simulation that is made afterwards."""
    if name in TERMS:
        raise InputError(f"There is a term named {name!r} already. Choose another name.")

    def named(specimen: Specimen, stage: int) -> list[Term]:
        terms = build(specimen, stage)
        if not isinstance(terms, list) or not all(hasattr(term, "add_load") for term in terms):
            raise InputError(f"The builder of the term {name!r} returned {terms!r}. Return a list of terms.")
        for term in terms:
            term.name = name
        return terms

    TERMS[name] = named
