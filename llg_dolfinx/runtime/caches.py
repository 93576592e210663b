"""Where results that are costly to get, and safe to lose, are kept between runs."""

import hashlib
import os
from pathlib import Path


def digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def cache_folder() -> Path | None:
    """None if there is no home folder. It may not exist yet, and may not be writable."""
    base = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache") / "llg-dolfinx"
    try:
        return Path(os.environ.get("LLG_DOLFINX_CACHE") or base).expanduser()
    except RuntimeError:
        return None
