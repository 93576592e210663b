"""The case that most rows time."""

from mpi4py import MPI

from llg_dolfinx import Case
from llg_dolfinx.mesh import build_domain
from llg_dolfinx.physics.model import Model
from llg_dolfinx.stages.sequence import StageSequence

SOLIDS = {
    "none": {},
    "paper": {
        "density": 1,
        "stiffness": {"components": {"1111": 40, "2222": 40}},
        "magnetostriction": {"components": {"1111": 10, "2222": 10}},
    },
    "isotropic": {"density": 1, "stiffness": {"E": 40, "nu": 0.3}, "magnetostriction": {"lambda_s": 1}},
}


def stage(k: float, steps: int, **more: object) -> dict:
    return {"scheme": "tangent-plane", "step": k, "duration": steps * k} | more


def bubble(dim: int, cells: int, stages: list[dict], solid: str, **more: object) -> Case:
    """The paper's bubble, clamped if there is a solid."""
    shape = {"lower": [-0.5] * dim, "upper": [0.5] * dim, "cells": [cells] * dim}
    clamped = {"coupling_factor": 1, "boundaries": [{"where": "all", "displacement": [0, 0, 0]}]}
    defaults = {
        "units": "dimensionless",
        "mesh": {"box" if dim == 3 else "rectangle": shape},
        "materials": [{"alpha": 1, "C_e": 1} | SOLIDS[solid]],
        "initial": {"m": {"preset": "bubble", "s": 4}},
    }
    return Case(**defaults | (clamped if SOLIDS[solid] else {}) | more, stages=stages)


def started(case: Case) -> StageSequence:
    solver = StageSequence(Model(case, build_domain(case.mesh, MPI.COMM_WORLD, materials=case.materials)))
    solver.begin_stage(0)
    return solver
