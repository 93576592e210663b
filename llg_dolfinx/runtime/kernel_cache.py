"""A cache of kernels that runs may share. It rests on private classes of numba, and steps aside if they change.

numba's public `cache=True` falls short in three ways:

- Ranks that save two variants of a kernel at once can leave one's entry leading to the other's machine code.
- It misses a change to an inlined helper in another file.
- It imports the whole compiler before it loads a kernel, which takes a run of one step from 1.15 s to 1.45 s.

A cache folder for each processor and version of the helpers would cure the second, but not the others. With no cache
that run takes 14 s.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from llg_dolfinx.runtime.caches import digest


class KernelCache(caching.FunctionCache):
    """numba's cache, with files of their own for each processor, signature and version of the source.

    numba numbers a function's variants in the order of their arrival. Two processes that save at once take the same
    number, and one's entry then leads to the other's machine code.

    Whatever fails here, be it a full disk, a damaged file or a change in numba, costs only the time to compile.
    """

    def __init__(self, function: Callable[..., Any], shared_source: str) -> None:
        super().__init__(function)
        self._sources = self._impl.locator.get_source_stamp(), shared_source

    def _turn_to(self, signature: object, codegen: Any) -> None:
        variant = digest(signature, codegen.magic_tuple(), numba.__version__, self._sources)
        name = f"{self._impl.filename_base}.{variant}"
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, name, self._sources)

    def load_overload(self, sig: object, target_context: Any) -> Any:
        with suppress(Exception):
            self._turn_to(sig, target_context.codegen())
            # numba would first import all that it can compile, a third of a small run's start. Loading needs only this.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: object, data: Any) -> None:
        with suppress(Exception):
            self._turn_to(sig, data.codegen)
            super().save_overload(sig, data)
