"""A case on its mesh: the magnet, the body, and the terms that act in the present stage."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from llg_dolfinx.case import Case, Sweep
from llg_dolfinx.fem.space import Space
from llg_dolfinx.mesh import Domain
from llg_dolfinx.physics.density import DensityTerm, Term
from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.boundaries import Forces, Supports, faces
from llg_dolfinx.physics.elasticity.damping import damping_blocks
from llg_dolfinx.physics.elasticity.energy import Elastic
from llg_dolfinx.physics.elasticity.prescribed import Prescribed
from llg_dolfinx.physics.initial import initial_m, initial_vector
from llg_dolfinx.physics.magnet import Magnet
from llg_dolfinx.physics.magnetism.cubic import cubic
from llg_dolfinx.physics.magnetism.demagnetising import Stray, local_demagnetising
from llg_dolfinx.physics.magnetism.dmi import dmi
from llg_dolfinx.physics.magnetism.exchange import Exchange
from llg_dolfinx.physics.magnetism.torques import spin_torques
from llg_dolfinx.physics.magnetism.uniaxial import uniaxial
from llg_dolfinx.physics.magnetism.zeeman import Zeeman
from llg_dolfinx.physics.materials import Materials
from llg_dolfinx.physics.user_terms import EnergyTerm, FieldTerm, GivenField, custom_term
from llg_dolfinx.runtime.parallel import collective, largest
from llg_dolfinx.runtime.stopwatch import Stopwatch

MATERIAL_TERMS = (uniaxial, cubic, dmi)
STANDARD_COLUMNS = ("E_exchange", "E_zeeman", "E_anisotropy", "E_stray", "E_elastic", "E_kinetic")


class Elasticity:
    """The body with all that acts on it."""

    def __init__(self, case: Case, domain: Domain, magnet: Magnet, tuned: bool) -> None:
        self.body = Body(case, domain, magnet)
        self.term = Elastic(self.body, tuned)
        self.faces = faces(case, self.body)
        self.cell_size = self.body.domain.cell_sizes()[1]
        self.supports = Supports(self.body.nodes, self.faces)
        self.forces = Forces(self.body, self.faces, self.cell_size)

    @cached_property
    def damping(self) -> np.ndarray | None:
        return damping_blocks(self.body, self.faces)


class Model:
    def __init__(
        self,
        case: Case,
        domain: Domain,
        custom: Sequence[EnergyTerm | FieldTerm] = (),
        progress: Callable[[str, float], None] | None = None,
    ) -> None:
        self.case, self.domain, self.comm, self._progress = case, domain, domain.comm, progress
        self.stopwatch = Stopwatch()
        self.tuned = case.solver.constraint == "basis"
        """If not, every load is assembled from its UFL form."""
        self.magnet = magnet = Magnet(case, domain, Materials(case, domain), Space(domain.mesh, domain.unit))
        self.volume_unit = domain.unit**domain.dim
        self.elasticity = Elasticity(case, domain, magnet, self.tuned) if case.solves_elasticity else None
        self.exchange = Exchange(magnet)
        self._lasting = [term for build in MATERIAL_TERMS for term in build(magnet)]
        self._lasting += [self.elasticity.term] if self.elasticity else []
        self._lasting += [custom_term(magnet, term) for term in custom]
        self.stray_fields: dict[float, Stray] = {}
        self.lower_order: list[Term] = []
        """Every term of the present stage but exchange."""
        self.zeeman: Zeeman | None = None
        own_columns = [term.column for term in self._lasting if term.column]
        self.columns = list(dict.fromkeys([*STANDARD_COLUMNS, *own_columns]))

    def try_field_terms(self) -> None:
        """Refuse a user's field of the wrong shape."""
        for term in self._lasting:
            if isinstance(term, GivenField):
                term.values(0.0)

    def set_initial_state(self) -> None:
        initial, magnet, unit = self.case.initial, self.magnet, self.domain.unit
        if magnet.nodes.count:
            assert initial.m is not None
            x = magnet.nodes.x[:, : magnet.nodes.owned]
            magnet.m[: magnet.nodes.owned] = initial_m(initial.m, x, magnet.ids, magnet.bounds, unit, self.comm)
            magnet.synchronise()
        if self.elasticity:
            body, owned = self.elasticity.body, self.elasticity.body.nodes.owned
            vertex_ids = np.where(body.ids < magnet.whole.count, body.ids, -1)
            body.u[:owned] = initial_vector(initial.u, body.nodes.x[:, :owned], self.comm, vertex_ids)
            with collective(self.comm):
                body.w[:owned] = initial.velocity(body.nodes.x[:, :owned])
            self.elasticity.supports.impose(body.u, 0.0)
            body.synchronise()

    def _applied_terms(self, index: int) -> list[Term]:
        """What a stage applies from outside."""
        case, magnet, stage, field = self.case, self.magnet, self.case.stages[index], self.case.field_of(index)
        terms = spin_torques(magnet, self.domain, case.torques_of(index))
        if isinstance(stage, Sweep):
            terms.append(Zeeman(magnet, None, case.mu0 if stage.path.B is None else 1.0))
        elif field.B is not None or field.H is not None:
            terms.append(Zeeman(magnet, field.H, case.mu0) if field.B is None else Zeeman(magnet, field.B, 1.0))
        if field.strain is not None or field.stress is not None:
            terms.append(Prescribed(magnet, field, case.coupling_factor / 2))
        return terms

    def enter_stage(self, index: int) -> None:
        case, magnet, field = self.case, self.magnet, self.case.field_of(index)
        terms = [*self._lasting, *self._applied_terms(index)]
        self.zeeman = next((term for term in terms if isinstance(term, Zeeman)), None)
        if field.demag_tensor is not None:
            terms.append(local_demagnetising(magnet, np.array(field.demag_tensor), case.mu0))
        if case.wants_stray(index, self.domain.dim) and magnet.nodes.count:
            if (tolerance := field.stray_tolerance) not in self.stray_fields:
                self.stray_fields[tolerance] = Stray(magnet, case.mu0, tolerance, case.solver.rtol, self._progress)
            terms.append(self.stray_fields[tolerance])
        self.lower_order = terms

    @property
    def terms(self) -> list[Term]:
        return [self.exchange, *self.lower_order]

    @property
    def drives(self) -> list[Drive]:
        return self._drives(self.lower_order)

    def drives_of(self, index: int) -> list[Drive]:
        """Those of any stage, without entering it."""
        return self._drives(self._applied_terms(index))

    def _drives(self, terms: list[Term]) -> list[Drive]:
        elastic = [*self.elasticity.supports.drives, *self.elasticity.forces.drives] if self.elasticity else []
        return [drive for term in terms for drive in term.drives] + elastic

    def load(self, t: float, out: np.ndarray, terms: Sequence[Term] | None = None) -> np.ndarray:
        """Write (Ms B, φ) for the present m and u, where B is the field of `terms` (default: all)."""
        out[:] = 0.0
        for term in self.terms if terms is None else terms:
            with self.stopwatch("stray_field" if isinstance(term, Stray) else "loads"):
                if isinstance(term, DensityTerm) and not self.tuned:
                    term.add_form_load(t, out)
                else:
                    term.add_load(t, out)
        return out

    def energies(self, t: float) -> dict[str, float]:
        """In joules; per metre on a 2D mesh, and per square metre on a 1D mesh."""
        energies = dict.fromkeys(self.columns, 0.0)
        for term in self.terms:
            if term.column is not None:
                energies[term.column] += term.energy(t)
        if self.elasticity:
            energies["E_kinetic"] = self.elasticity.body.kinetic_energy()
        return energies

    @cached_property
    def _torque_units(self) -> np.ndarray:
        """The load on each node of the field H = Ms."""
        magnet = self.magnet
        return self.case.mu0 * magnet.moments**2 / magnet.nodes.shares(1.0)

    def torque(self, load: np.ndarray) -> float:
        """The largest |m × H_eff| / Ms."""
        turning = np.linalg.norm(np.cross(self.magnet.m[: len(load)], load), axis=1)
        return largest(self.comm, turning / self._torque_units)

    def field_gain(self, times: Sequence[float]) -> float:
        """About the most that the lower-order field, as an angular frequency, changes with m: by power iteration."""
        magnet, owned = self.magnet, self.magnet.nodes.owned
        terms = [term for term in self.lower_order if term.depends_on_m]
        if not terms or not magnet.nodes.count:
            return 0.0
        steady = not any(term.varies_in_time for term in terms)
        m, nudge, gain = magnet.m.copy(), 1e-3, 0.0
        before, after = np.zeros((owned, 3)), np.zeros((owned, 3))
        # Rough and smooth at once, and independent of the partition.
        start = np.sin(np.outer(magnet.ids, [12.9898, 78.233, 37.719])) + np.array([0.6, 0.7, 0.8])
        direction = start
        for count, t in enumerate(times):
            if count == 0 or not steady:
                self.load(t, before, terms)
            magnet.m[:owned] += nudge / self._size(direction) * direction
            magnet.synchronise()
            direction = (self.load(t, after, terms) - before) / (nudge * magnet.spins[:, None])
            magnet.m[:] = m
            gain = max(gain, size := self._size(direction))
            direction = direction if size > 0 else start
        return gain

    def _size(self, field: np.ndarray) -> float:
        """The root mean square over the magnet."""
        spins, nodes = self.magnet.spins, self.magnet.nodes
        return float(np.sqrt(nodes.dot(spins[:, None] * field, field) / self.comm.allreduce(float(spins.sum()))))
