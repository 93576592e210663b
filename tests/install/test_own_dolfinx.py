"""The recipe for one's own DOLFINx, where that lives in a virtual environment, as in the official image."""

import os
import re
import subprocess
import venv

import pytest

from support import ENVIRONMENT, ROOT


@pytest.mark.slow
def test_the_manuals_environment_sees_a_dolfinx_and_an_mpirun_that_are_in_another(tmp_path):
    image = tmp_path / "dolfinx-env"
    venv.create(image, symlinks=True)
    (packages,) = image.glob("lib/*/site-packages")
    (packages / "dolfinx.py").write_text("import basix")
    (packages / "editable.pth").write_text(f"{tmp_path}\n")
    (tmp_path / "basix.py").write_text("print('seen')")
    (image / "bin" / "mpirun").write_text("#!/bin/sh\necho launched $2")
    (image / "bin" / "mpirun").chmod(0o755)

    section = (ROOT / "docs" / "install.md").read_text().partition("## pip, on your own DOLFINx")[2]
    first_line = re.search(r"```sh\n(.*)", section)[1]
    script = f"set -e; . {image}/bin/activate; {first_line}; python -c 'import dolfinx'; mpirun -n 2; command -v pip"
    environment = ENVIRONMENT | {"HOME": str(tmp_path), "PATH": os.defpath, "PYTHONPATH": ""}
    result = subprocess.run(["bash", "-c", script], cwd=ROOT, env=environment, capture_output=True, text=True)
    assert result.stdout.splitlines() == ["seen", "launched 2", str(tmp_path / "llg/bin/pip")], result.stderr
