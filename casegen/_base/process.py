"""Settings for a process that casegen owns: the command line and its workers, never a user's program."""

import gc
import os


def tune_process() -> None:
    # Exact algebra makes millions of small objects and next to no cycles, so frequent collection is wasted.
    gc.set_threshold(200_000, 20, 100)
    # The matrices are tiny, and idle BLAS threads would spin on the core that the other worker needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
