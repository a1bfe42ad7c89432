"""Process-wide settings for the command. A program that imports settle keeps its own."""

import ctypes
import gc
import os
import sys
from contextlib import suppress
from typing import Any

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_process() -> None:
    # Nothing here multiplies large matrices, and idle BLAS threads cost time at start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A virtual machine often gives its free huge pages back to the host, and is slow to get them again.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    # Importing pandas makes many objects and no garbage.
    gc.set_threshold(200_000)
    with suppress(Exception):  # tuning must never stop the program
        if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "gnu_get_libc_version"):
            _share_one_heap(libc)


def _share_one_heap(libc: Any) -> None:
    """The kernel must clear each fresh page, so numpy and pyarrow reuse what the other has freed."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    libc.mallopt(_M_ARENA_MAX, 1)
    libc.mallopt(_M_TRIM_THRESHOLD, 2**30)
    # The very largest arrays stay out of the heap, so that they go back to the system when freed.
    libc.mallopt(_M_MMAP_THRESHOLD, 2**25)
