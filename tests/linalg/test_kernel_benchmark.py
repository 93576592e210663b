"""`python -m benchmarks.kernels --quick` works. Nothing here depends on how long anything takes."""

import re

from support import ROOT, python


def test_every_kernel_agrees_with_its_plain_counterpart():
    """The command fails if one does not. A new kernel must get a row."""
    result = python("-m", "benchmarks.kernels", "--quick", cwd=ROOT)
    assert result.returncode == 0, result.stderr
    sources = "".join(path.read_text() for path in (ROOT / "llg_dolfinx").rglob("*.py"))
    kernels = set(re.findall(r"^@kernel\ndef (\w+)", sources, re.MULTILINE))
    assert kernels == set(re.findall(r"`(?:\w+\.)?(\w+)`", result.stdout)) - {
        "setValuesBlockedCSR",
        "createAIJWithArrays",
    }
