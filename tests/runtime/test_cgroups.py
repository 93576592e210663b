"""The memory limit, in made-up trees of control groups laid out as Slurm and containers do."""

import math

import pytest

from llg_dolfinx import Case, InputError, Simulation
from llg_dolfinx.runtime.cgroups import allowed_memory

V2 = "30 23 0:26 {} /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = "40 36 0:36 {} /sys/fs/cgroup/memory rw,relatime - cgroup cgroup rw,memory\n"
NO_LIMIT = 9223372036854771712
JOB_2, JOB_1 = "system.slice/slurmstepd.scope/job_7", "slurm/uid_5/job_7"
TREES = {
    "Slurm, version 2": (
        f"0::/{JOB_2}/step_0/user/task_3\n",
        V2.format("/"),
        {
            f"{JOB_2}/memory.max": 4000,
            f"{JOB_2}/step_0/user/memory.max": 5000,
            f"{JOB_2}/step_0/user/task_3/memory.max": "max",
            f"{JOB_2}/step_1/memory.max": 10,
        },
    ),
    "Slurm, version 1 beside an empty version 2": (
        f"5:cpu,cpuacct:/other\n4:memory:/{JOB_1}/step_0/task_0\n1:name=systemd:/other\n0::/other\n",
        V1.format("/") + V2.format("/").replace("fs/cgroup", "fs/cgroup/unified"),
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/other/memory.limit_in_bytes": 10,
            f"memory/{JOB_1}/memory.limit_in_bytes": 8000,
            f"memory/{JOB_1}/step_0/memory.limit_in_bytes": 4000,
            f"memory/{JOB_1}/step_0/task_0/memory.limit_in_bytes": NO_LIMIT,
        },
    ),
    "a container with its own namespace": ("0::/\n", V2.format("/"), {"memory.max": 4000}),
    "a container that sees its own part": (
        "4:memory:/docker/ab/inner\n",
        V1.format("/docker/ab"),
        {"memory/memory.limit_in_bytes": 8000, "memory/inner/memory.limit_in_bytes": 4000},
    ),
    "a group outside the namespace": ("0::/../job\n", V2.format("/"), {"memory.max": 4000, "../job/memory.max": 10}),
    "another mount point": (
        "3:cpu,memory:/job:7\n",
        "40 36 0:36 / /sys/fs/cgroup/all\\040in\\040one rw - cgroup none rw,cpu,memory\n",
        {"all in one/job:7/memory.limit_in_bytes": 4000},
    ),
    "no list of mounts": ("0::/job\n", "", {"job/memory.max": 4000}),
}


def lay_out(root, groups, mounts, limits):
    files = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    for name, content in (files | {f"sys/fs/cgroup/{name}": f"{limit}\n" for name, limit in limits.items()}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content)
    return root


@pytest.mark.parametrize("name", TREES)
def test_the_tightest_limit_of_the_group_and_its_ancestors_counts(tmp_path, name):
    assert allowed_memory(lay_out(tmp_path, *TREES[name])) == 4000


def test_a_system_without_groups_has_no_limit(tmp_path):
    assert allowed_memory(tmp_path) == math.inf


def test_a_case_beyond_the_jobs_limit_is_refused(tmp_path, monkeypatch):
    root = lay_out(tmp_path, "0::/job/task\n", V2.format("/"), {"job/memory.max": 10**8})
    monkeypatch.setattr("llg_dolfinx.mesh.limits.allowed_memory", lambda: allowed_memory(root))
    mesh = {"box": {"lower": [0, 0, 0], "upper": [1, 1, 1], "cells": [60, 60, 60]}}
    materials, stages = [{"C_e": 1}], [{"kind": "relax"}]
    with pytest.raises(InputError, match="there are 100 MB"):
        Simulation(Case(units="dimensionless", mesh=mesh, materials=materials, initial={"m": [1, 0, 0]}, stages=stages))
