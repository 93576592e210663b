"""The iteration counts that run.json reports."""

from dataclasses import dataclass


@dataclass
class Tally:
    """The number of `solves`, their `total` iterations, and the `most` iterations in one solve."""

    solves: int = 0
    total: int = 0
    most: int = 0

    def count(self, iterations: int) -> None:
        self.solves, self.total, self.most = self.solves + 1, self.total + iterations, max(self.most, iterations)
