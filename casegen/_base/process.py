"""Settings for a process that casegen owns: the command line and its workers, never a user's program."""

import gc
import os
import sys

# Exact algebra makes millions of small objects and next to no cycles, so frequent collection is wasted.
_COLLECTION_THRESHOLDS = (400_000, 20, 100)
_LARGE_CACHE = 10_000  # entries


def release_memory() -> None:
    """Between jobs. The next is about another model, so what the large caches hold is of little use to it."""
    modules = [module for name, module in sys.modules.items() if name.startswith("casegen.")]
    for cached in (value for module in modules for value in vars(module).values() if hasattr(value, "cache_info")):
        if (cached.cache_info().maxsize or 0) >= _LARGE_CACHE:
            cached.cache_clear()
    gc.collect()
    gc.freeze()  # what is still alive is not looked at again


def tune_process() -> None:
    gc.set_threshold(*_COLLECTION_THRESHOLDS)
    # The matrices are tiny, and idle BLAS threads would spin on the core that the other worker needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # For workers on Linux: keep large blocks once they are freed. Z3 and NumPy would ask the system for them anew.
    os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**24))
    os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**25))
