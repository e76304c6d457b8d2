"""Settings for a process that casegen owns: the command line and its workers, never a user's program."""

import gc
import os

# Exact algebra makes millions of small objects and next to no cycles, so frequent collection is wasted.
_COLLECTION_THRESHOLDS = (200_000, 20, 100)


def tune_process() -> None:
    gc.set_threshold(*_COLLECTION_THRESHOLDS)
    # The matrices are tiny, and idle BLAS threads would spin on the core that the other worker needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
