"""The place of `runtime.errors` in release 0.1, for programs that import it from here."""

from llg_dolfinx.runtime.errors import CaseWarning, InputError, Interrupted, LlgError, SolverError

__all__ = ["CaseWarning", "InputError", "Interrupted", "LlgError", "SolverError"]
