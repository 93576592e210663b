"""Install the last commit as a user would, outside the checkout, and run the bubble there."""

import os
import shutil
import subprocess
import sys

import pytest
from fixtures.runs import read_report, read_table

from support import ENVIRONMENT, ROOT

pytestmark = pytest.mark.slow


def call(*line, **options):
    options.setdefault("env", ENVIRONMENT)
    result = subprocess.run(line, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=1500, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def wheel(folder):
    call("git", "clone", ROOT, folder / "clone")
    call(sys.executable, "-m", "build", "--outdir", folder, folder / "clone")  # by way of the sdist
    shutil.rmtree(folder / "clone")
    (path,) = folder.glob("*.whl")
    return f"{path}[fenicsx]"


def git_url(_):
    # The pip that comes with Python 3.12 refuses a URL without a host.
    return f"llg-dolfinx[fenicsx] @ git+{ROOT.as_uri().replace('file://', 'file://localhost', 1)}"


@pytest.fixture
def venv(tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    yield tmp_path / "venv"
    shutil.rmtree(tmp_path / "venv")  # pytest would keep its gigabytes


def test_a_wheel_and_a_git_url_each_install_a_package_that_runs_the_bubble_under_mpirun(venv, tmp_path):
    """The libraries take minutes to install, so the second route finds them there. It must ask for the same ones."""
    environment = {name: value for name, value in ENVIRONMENT.items() if not name.startswith("PYTHON")}
    environment["PATH"] = f"{venv / 'bin'}{os.pathsep}{os.defpath}"
    required = []
    for source in (wheel, git_url):
        (folder := tmp_path / source.__name__).mkdir()
        there = {"cwd": folder, "env": environment}
        call("pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt", source(folder), **there)
        required.append(
            call("python", "-c", "import importlib.metadata as m; print(m.requires('llg-dolfinx'))", **there)
        )
        use_installed_package(venv, there)
        (package,) = venv.glob("lib/*/site-packages/llg_dolfinx")
        call("pip", "uninstall", "--yes", "llg-dolfinx", **there)
        shutil.rmtree(package, ignore_errors=True)  # pip leaves the compiled kernels
    assert required[0] == required[1] and "dolfinx-solver-real" in required[0]


def use_installed_package(venv, there):
    assert call("python", "-c", "import llg_dolfinx.forms as f; print(f.__file__)", **there).startswith(str(venv))

    committed = call("git", "ls-tree", "--name-only", "HEAD:examples", cwd=ROOT).split()
    listed = [line.split()[0] for line in call("llg-dolfinx", "new", **there).splitlines() if line.startswith("  ")]
    assert sorted(f"{name}.toml" for name in listed) == [name for name in committed if name.endswith(".toml")]
    assert '"properties"' in call("llg-dolfinx", "schema", **there)

    call("llg-dolfinx", "new", "bubble", **there)
    call("mpirun", "-n", "2", "llg-dolfinx", "run", "bubble.toml", "-o", "bubble", **there)
    assert read_report(there["cwd"] / "bubble")["ranks"] == 2
    # As in tests/schemes/test_reference_states.py.
    assert read_table(there["cwd"] / "bubble")["E_exchange"][-1] == pytest.approx(19.84958428, rel=1e-6)
