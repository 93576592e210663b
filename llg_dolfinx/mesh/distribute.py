"""Spread cells over the ranks, and look things up across them."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np

from llg_dolfinx.mesh.simplices import unique_rows
from llg_dolfinx.runtime.parallel import send_rows

# Each axis, tilted a little so that the cells of one layer of a regular mesh do not tie.
_DIRECTIONS = np.array([[1.0, 1e-5, 1e-9], [1e-5, 1.0, 1e-9], [1e-5, 1e-9, 1.0]])

type Cuts = dict[tuple[int, int], tuple[int, float]]  # a range of ranks -> the axis and the place that halve it


def choose_owners(comm: MPI.Comm, centres: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """A rank for each cell, by recursive bisection of a sample of the centres.

    Unlike a graph partitioner, this needs next to no memory and takes any number of cells on any number of ranks.
    """
    fraction = max(200_000, 4_000 * comm.size) / comm.allreduce(len(centres))
    chosen = np.random.default_rng(comm.rank).random(len(centres)) < fraction
    samples = comm.gather((centres[chosen], labels[chosen]))
    cuts: Cuts = {}
    if samples is not None:
        sample, regions = (np.concatenate(parts) for parts in zip(*samples, strict=True))
        _bisect(sample, np.unique(regions, return_inverse=True)[1], 0, comm.size, cuts)
    cuts = comm.bcast(cuts)

    owners = np.empty(len(centres), dtype=np.int32)
    pending = [(np.arange(len(centres)), 0, comm.size)]
    while pending:
        cells, first, end = pending.pop()
        if (first, end) not in cuts or not len(cells):
            owners[cells] = first
            continue
        axis, place = cuts[first, end]
        below, middle = _height(centres[cells], axis) < place, (first + end) // 2
        pending += [(cells[below], first, middle), (cells[~below], middle, end)]
    return owners


def _height(centres: np.ndarray, axis: int) -> np.ndarray:
    return centres @ _DIRECTIONS[axis, : centres.shape[1]]


def _bisect(centres: np.ndarray, regions: np.ndarray, first: int, end: int, cuts: Cuts) -> None:
    if end - first < 2 or len(centres) < 2:
        return
    middle = (first + end) // 2
    fraction = (middle - first) / (end - first)
    count = max(1, round(fraction * len(centres)))
    sizes = np.bincount(regions)
    candidates = []
    for axis in range(centres.shape[1]):
        height = _height(centres, axis)
        place = float(np.partition(height, [count - 1, count])[count - 1 : count + 1].mean())
        below = np.bincount(regions[height < place], minlength=len(sizes))
        # A cut across the long axis is small. But regions differ in cost, so a cut that shares out each one is
        # worth some length: a film must not end up on one rank and its substrate on the other.
        unfairness = np.abs(below[sizes > 0] / sizes[sizes > 0] - fraction).mean()
        candidates.append((np.ptp(height) / (1 + 16 * unfairness), axis, place))
    _, axis, place = max(candidates)
    cuts[first, end] = axis, place
    lower = _height(centres, axis) < place
    _bisect(centres[lower], regions[lower], first, middle, cuts)
    _bisect(centres[~lower], regions[~lower], middle, end, cuts)


def ask(
    comm: MPI.Comm, ranks: np.ndarray, questions: np.ndarray, answer: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Put question i to rank `ranks[i]`, where `answer` gives a row for each question received. Collective."""
    if comm.size == 1:
        return answer(questions)
    order = np.argsort(ranks, kind="stable")
    received = comm.alltoall(np.split(questions[order], np.cumsum(np.bincount(ranks, minlength=comm.size))[:-1]))
    answers = np.split(answer(np.concatenate(received)), np.cumsum([len(part) for part in received])[:-1])
    replies = np.concatenate(comm.alltoall(answers))
    result = np.empty_like(replies)
    result[order] = replies
    return result


def fetch_rows(comm: MPI.Comm, part: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Rows of the array of which each rank, in order, holds one part."""
    starts = np.cumsum([0, *comm.allgather(len(part))])
    holders = np.searchsorted(starts, rows, side="right") - 1
    return ask(comm, holders, rows, lambda wanted: part[wanted - starts[comm.rank]])


def dense_numbers(comm: MPI.Comm, keys: np.ndarray) -> np.ndarray:
    """Number the distinct rows of non-negative integers on all ranks 0, 1, ... in lexicographic order."""
    span = comm.allreduce(int(keys[:, 0].max(initial=0)), MPI.MAX) // comm.size + 1

    def number(received: np.ndarray) -> np.ndarray:
        first, place = unique_rows(received)
        return place + sum(comm.allgather(len(first))[: comm.rank])

    return ask(comm, keys[:, 0] // span, keys, number)


def find_rows(comm: MPI.Comm, rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Whether each row is in the table, of which any rank may hold any part."""
    (held,) = send_rows(comm, table[:, 0] % comm.size, table)

    def is_held(received: np.ndarray) -> np.ndarray:
        place = unique_rows(np.concatenate([held, received]))[1]
        return np.isin(place[len(held) :], place[: len(held)])

    return ask(comm, rows[:, 0] % comm.size, rows, is_held)
