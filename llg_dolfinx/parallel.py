"""The place of `runtime.parallel` in release 0.1, for programs that import it from here."""

from llg_dolfinx.runtime.parallel import collective, largest, on_root, send_rows, total

__all__ = ["collective", "largest", "on_root", "send_rows", "total"]
