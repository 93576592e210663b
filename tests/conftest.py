import gc
import os
from pathlib import Path

import pytest

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# Tests start more ranks than there are cores, so a rank that waits must sleep instead of spinning.
os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.setdefault("OMPI_MCA_threads_pthreads_yield_strategy", "nanosleep")
# Open MPI 4 and 5 would refuse that many ranks, and the root user of a container.
os.environ.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")
os.environ.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
for variable in ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"):
    os.environ.setdefault(variable, "1")

from llg_dolfinx.runtime.stack import load_dolfinx  # noqa: E402
from support import skip_without_gmsh  # noqa: E402

load_dolfinx()


def pytest_collection_finish():
    """Every few simulations make a full collection. It need not search the imported modules, which all stay."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Any shape or .msh file needs Gmsh. A test that was refused for want of it is skipped, if it really is missing."""
    try:
        return (yield)
    except (Exception, pytest.fail.Exception) as error:
        # pytest.warns puts a failure of its own in front of the refusal.
        if "Gmsh is needed for this" in f"{error} {error.__context__}":
            skip_without_gmsh()
        raise


pytest_runtest_setup = pytest_runtest_call


@pytest.fixture
def comm():
    from mpi4py import MPI

    return MPI.COMM_WORLD


@pytest.fixture
def folder(comm, tmp_path):
    """A temporary folder that is the same on every rank."""
    return comm.bcast(tmp_path)


@pytest.fixture
def public():
    """The folder of public reference files, which belong to other people and are not part of the project."""
    path = Path(os.environ.get("LLG_PUBLIC_FILES", Path(__file__).resolve().parents[2] / "shared"))
    if not path.is_dir():
        pytest.skip("the public reference files are absent")
    return path
