import numpy as np
import pytest

from llg_dolfinx.output.hdf5 import SlabPlan, write_hdf5
from llg_dolfinx.runtime.stack import load_h5py

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("count", [1, 7, 5000])
def test_scattered_rows_are_stored_in_the_order_of_their_ids(comm, folder, count):
    random = np.random.default_rng(count)
    vectors, tags = random.normal(size=(count, 3)), random.integers(99, size=count, dtype=np.int32)
    mine = random.permutation(count)[random.integers(comm.size, size=count) == comm.rank]
    plan = SlabPlan(comm, mine)
    path = folder / "at 12:30 é.h5"  # some MPI-IO libraries read a colon as the end of a file system's name

    datasets = {"point/m": plan.slab(vectors[mine]), "tags": plan.slab(tags[mine])}
    write_hdf5(comm, path, datasets, ("point", "cell"), {"t": 0.1, "step": 3})

    with load_h5py().File(path) as file:
        assert np.array_equal(file["point/m"], vectors)
        assert np.array_equal(file["tags"], tags)
        assert dict(file.attrs) == {"t": 0.1, "step": 3}
        assert list(file["cell"]) == []
    assert len(datasets["tags"].rows) <= -(-count // comm.size)
    assert list(folder.iterdir()) == [path]
