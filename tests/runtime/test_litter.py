"""A long series of simulations must not use up the MPI communicators."""

import gc
import weakref

import pytest

from llg_dolfinx.runtime.litter import MOST_RUNS
from setups import simulate, spin


@pytest.mark.mpi
def test_old_simulations_are_freed_without_pythons_own_collections(comm):
    tables = spin([0, 0, 1]) | {"stages": [{"duration": 1e-14, "step": 1e-14}]}
    gc.disable()
    try:
        meshes = [weakref.ref(simulate(comm, **tables).m.function_space.mesh) for _ in range(MOST_RUNS + 1)]
        assert meshes[0]() is None
    finally:
        gc.enable()
