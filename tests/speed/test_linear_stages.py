"""`python -m benchmarks.linear_stages --quick` works. Nothing here depends on how long anything takes."""

import re

import pytest

from support import ROOT, python


@pytest.mark.slow
def test_its_parts_print_their_figures():
    """This checkout stands in for the release, since a copy of it may have no history."""
    result = python("-m", "benchmarks.linear_stages", "--quick", "--release", ROOT, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    sections = re.split(r"^## ", result.stdout, flags=re.MULTILINE)[1:]
    assert len(sections) == 4
    assert all(re.search(r"\d\.\d", section) and "nan" not in section for section in sections)
