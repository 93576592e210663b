"""Commands under the variables that launchers set, with and without the other ranks that these promise."""

import os
import pty
import shlex
import subprocess
import sys

import pytest
from fixtures.runs import SMALL, read_report

from llg_dolfinx.cli import main
from support import ENVIRONMENT, MPIRUN, cli

LAUNCHERS = {
    "srun": {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"},
    "srun from a terminal": {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2", "SLURM_PTY_PORT": "4000"},
    "Open MPI": {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "1"},
    "MPICH": {"PMI_SIZE": "4", "PMI_RANK": "3"},
}
SHELL = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "4000"}


@pytest.fixture
def call(monkeypatch, capsys, tmp_path):
    def call(variables, *arguments):
        monkeypatch.chdir(tmp_path)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr("os.environ", dict(os.environ))
        with pytest.raises(SystemExit) as ending:
            main([*map(str, arguments)])
        return ending.value.code, *capsys.readouterr()

    return call


@pytest.mark.parametrize("launcher", LAUNCHERS)
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("mesh convert missing.msh x.xdmf", "missing.msh"),
        ("mesh info missing.msh", "missing.msh"),
        ("export missing -o x.ovf", "missing holds no run"),
        ("run missing.toml", "alone in its MPI world"),
        ("run --resum", "No such option"),
    ],
)
def test_a_process_that_is_alone_reports_its_error(call, launcher, line, words):
    code, _, err = call(LAUNCHERS[launcher], *line.split())
    assert code == 2 and words in err


def test_a_process_that_is_alone_prints_its_result(call):
    code, out, _ = call(LAUNCHERS["srun"], "schema")
    assert code == 0 and '"properties"' in out


def test_a_serial_run_in_the_shell_of_srun_runs(call, tmp_path):
    code, _, err = call(SHELL, "run", SMALL, "-o", "run")
    assert code == 0 and "launcher" not in err
    assert read_report(tmp_path / "run")["status"] == "finished"


@pytest.mark.parametrize(
    "variables",
    [{"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}, SHELL | LAUNCHERS["Open MPI"] | {"OMPI_COMM_WORLD_RANK": "0"}],
    ids=["srun with no terminal", "a foreign mpirun in its shell"],
)
def test_rank_0_of_a_wrong_launcher_is_refused(call, variables):
    code, _, err = call(variables, "run", SMALL)
    assert code == 2 and "alone in its MPI world" in err


@pytest.mark.slow
def test_a_script_in_the_shell_of_srun_with_pmix_runs():
    result = cli("check", SMALL, env=SHELL | {"PMIX_RANK": "0", "PMIX_NAMESPACE": "slurm.pmix.1.0"}, timeout=120)
    assert result.returncode == 0, result.stderr


def test_in_a_real_terminal_a_command_is_alone_and_mpirun_still_starts_ranks(tmp_path):
    """With srun --mpi=pmi2, the shell also holds the variables through which MPI would look for three more tasks."""
    script = (
        "from llg_dolfinx.runtime import ranks; ranks.join_world(); ranks.check_world(); from mpi4py import MPI; "
        "open('sizes', 'a').write(f'{MPI.COMM_WORLD.size}{ranks.announced()[0]} ')"
    )
    python = shlex.join([sys.executable, "-c", script])
    keyboard, terminal = pty.openpty()
    take_terminal = "import os; os.login_tty(0); os.execvp('bash', ['bash', '--norc', '--noediting', '-i'])"
    environment = ENVIRONMENT | SHELL | {"PMI_SIZE": "4", "PMI_RANK": "0", "PMI_FD": "99", "HISTFILE": os.devnull}
    with subprocess.Popen(
        [sys.executable, "-c", take_terminal], stdin=terminal, env=environment, cwd=tmp_path
    ) as shell:
        os.write(keyboard, f"{python}; {shlex.quote(MPIRUN)} -n 2 {python}; exit\n".encode())
        try:
            shell.wait(120)
        finally:
            shell.kill()
            os.close(keyboard)
            os.close(terminal)
    assert (tmp_path / "sizes").read_text().split() == ["11", "22", "22"]
