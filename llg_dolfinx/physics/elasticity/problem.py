"""The elastic body with all that the case puts on it."""

from functools import cached_property

import numpy as np

from llg_dolfinx.physics.drives import Drive
from llg_dolfinx.physics.elasticity.body import Body
from llg_dolfinx.physics.elasticity.boundaries import Forces, Supports, faces
from llg_dolfinx.physics.elasticity.damping import damping_forms
from llg_dolfinx.physics.elasticity.energy import ElasticEnergy, KineticEnergy
from llg_dolfinx.physics.elasticity.piezoelectric.problem import ElectricProblem
from llg_dolfinx.physics.part import NodalField
from llg_dolfinx.physics.specimen import Specimen
from llg_dolfinx.physics.term import Term
from llg_dolfinx.runtime.parallel import largest


class ElasticProblem:
    """M ∂²u/∂t² + D ∂u/∂t + K u = F + S(m), with some components of u given by the `supports`.

    The mass M and the stiffness K are the `body`'s, and D is the `damping`. F holds the `forces` from outside, and
    S(m) is the force of magnetostriction, which the `energy` gives. `degree` is that of the elements of u.
    A piezoelectric body also feels the force of its `electric` problem.
    """

    def __init__(self, specimen: Specimen, degree: int) -> None:
        self.specimen = specimen
        self.body = body = Body(specimen.case, specimen.domain, specimen.magnet, degree)
        self.u = NodalField("u", body, body.nodes, "m")
        self.velocity = NodalField("velocity", body, body.nodes, "m/s", in_table=False)
        self.energy = ElasticEnergy(body, specimen.tuned)
        self.faces = faces(specimen.case.boundaries, body)
        self.cell_size = body.domain.cell_sizes()[1]
        self.supports = Supports(body.nodes, self.faces)
        self.forces = Forces(body, self.faces, self.cell_size)

    @cached_property
    def electric(self) -> ElectricProblem | None:
        return ElectricProblem(self.specimen, self.body) if self.specimen.case.solves_electricity else None

    @property
    def drives(self) -> list[Drive]:
        return [*self.supports.drives, *self.forces.drives, *(self.electric.drives if self.electric else ())]

    @property
    def own_terms(self) -> list[Term]:
        """Those whose force the body's solvers hold themselves."""
        return [self.energy, *([self.electric.energy] if self.electric else [])]

    @cached_property
    def kinetic_energy(self) -> KineticEnergy:
        return KineticEnergy(self.body)

    @cached_property
    def damping(self) -> np.ndarray | None:
        """None if nothing damps."""
        forms = damping_forms(self.body, self.faces, self.electric, in_time=True)
        return self.body.nodes.blocks(forms) if forms else None

    @cached_property
    def striction_length(self) -> float:
        """About how far magnetostriction stretches one cell."""
        strains = [np.abs(solid.tensors.striction).max(initial=0) for solid in self.body.solids if solid.coupled]
        return largest(self.body.comm, np.array(strains)) * self.cell_size
