"""Free the PETSc objects of owners that nobody destroys, such as a term, which may be used after its run has ended."""

import weakref

from mpi4py import MPI

from petsc4py import PETSc

# Each owner, with an empty vector that keeps its communicator within reach.
_watched: list[tuple[weakref.ref[object], PETSc.Vec]] = []


def free_after(owner: object, comm: MPI.Comm) -> None:
    """Collective: free what earlier owners on these ranks have left, and do so for this one in a later call.

    In parallel, Python's garbage collector only queues a PETSc object on its communicator. Each mesh has its own, which
    nobody would clear. The objects would keep their memory, and MPICH would run out of communicators.
    """
    if comm.size == 1:
        return
    for entry in list(_watched):
        earlier, vector = entry
        same_ranks = MPI.Comm.Compare(comm, vector.comm.tompi4py()) in (MPI.IDENT, MPI.CONGRUENT)
        if same_ranks and comm.allreduce(earlier() is None, MPI.LAND):
            _watched[:] = [other for other in _watched if other is not entry]
            PETSc.garbage_cleanup(vector.comm)
            vector.destroy()
    _watched.append((weakref.ref(owner), PETSc.Vec().create(comm)))
