"""The fields of a snapshot, at the points of the mesh."""

import numpy as np

from llg_dolfinx.physics.density import Term
from llg_dolfinx.physics.elasticity.strain_and_stress import NAMES, TensorFields
from llg_dolfinx.physics.model import Model

WIDTHS = {"strain": 9, "stress": 9, "energy_density": 1}
"""Of the fields that are not vectors."""


class Fields:
    def __init__(self, model: Model, tensors: TensorFields | None) -> None:
        self._model, self._tensors, self._whole = model, tensors, model.magnet.whole
        self._owned_points = model.domain.mesh.geometry.index_map().size_local
        self._buffer, self._values = self._whole.function()
        self.unasked = self._not_told_by_u()

    def _not_told_by_u(self) -> list[str]:
        """The tensors that are stored without a request, since u at the mesh's points does not give them."""
        case = self._model.case
        if self._model.elasticity is not None:
            return ["strain"] if case.solver.displacement_degree == 2 else []
        tensors = self._tensors
        return [name for name in NAMES if tensors and name in ("strain", *case.prescribed) and tensors.known(name)]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(["m", "u", *self._model.case.output.fields, *self.unasked]))

    @property
    def numbers(self) -> int:
        """How many a snapshot has, on all ranks together."""
        return self._whole.count * sum(WIDTHS.get(name, 3) for name in self.names)

    def at_points(self, t: float) -> dict[str, np.ndarray]:
        return {name: self._from_nodes(self._nodal(name, t)) for name in self.names}

    def _nodal(self, name: str, t: float) -> np.ndarray:
        """On the rank's own nodes of the whole mesh."""
        model, magnet = self._model, self._model.magnet
        if name == "m":
            return magnet.spread(magnet.m)
        if name in ("u", "velocity"):
            return self._motion(name)
        if name in NAMES:
            assert self._tensors is not None
            return self._tensors.nodal(name)
        if name == "energy_density":
            return self._energy_density(t)
        return self._field(t, [term for term in model.terms if name == "effective_field" or term.column == "E_stray"])

    def _from_nodes(self, nodal: np.ndarray) -> np.ndarray:
        if nodal.ndim == 1:
            return self._from_nodes(nodal[:, None])[:, 0]
        if nodal.shape[1] > 3:
            return np.hstack([self._from_nodes(row) for row in np.hsplit(nodal, 3)])
        self._values[: self._whole.owned] = nodal
        self._buffer.x.scatter_forward()
        return self._values[self._whole.node_of_point[: self._owned_points]]

    def _motion(self, name: str) -> np.ndarray:
        """u in the mesh's unit, or the velocity in SI."""
        if self._model.elasticity is None:
            return np.zeros((self._whole.owned, 3))
        body = self._model.elasticity.body
        vertices = body.nodes.node_of_point[body.vertices.ends[:, 0]]
        return body.spread(body.u[vertices] / body.domain.unit if name == "u" else body.w[vertices])

    def _field(self, t: float, terms: list[Term]) -> np.ndarray:
        """H, in A/m."""
        model, magnet = self._model, self._model.magnet
        load = model.load(t, np.zeros((magnet.nodes.owned, 3)), terms)
        return magnet.spread(load / (model.case.mu0 * magnet.moments[:, None]))

    def _energy_density(self, t: float) -> np.ndarray:
        """Cells that can hold no energy do not thin it out at the nodes beside them."""
        model, whole = self._model, self._whole
        shares, filled = np.zeros((whole.owned, 3)), model.magnet.is_magnetic
        for term in model.terms:
            term.add_nodal_energy(t, shares)
        if model.elasticity is not None:
            shares += model.elasticity.body.nodal_kinetic_energy()
            filled = filled | model.elasticity.body.is_elastic
        volumes = whole.shares(filled)
        return shares[:, 0] / np.where(volumes > 0, volumes, 1)
