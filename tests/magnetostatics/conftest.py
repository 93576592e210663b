import pytest


@pytest.fixture(autouse=True)
def cache_folder(folder, monkeypatch):
    monkeypatch.setenv("LLG_DOLFINX_CACHE", str(folder / "cache"))
    return folder / "cache" / "stray"
