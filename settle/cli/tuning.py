"""Process-wide settings for the command. A program that imports settle keeps its own."""

import ctypes
import gc
import mmap
import os
import sys
from contextlib import suppress
from typing import Any

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -2, -3, -4, -8
_HEAP_BYTES = 2**30


def tune_process() -> None:
    # Nothing here multiplies large matrices, and idle BLAS threads cost time at start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing pandas makes many objects and no garbage.
    gc.set_threshold(200_000)
    with suppress(Exception):  # tuning must never stop the program
        if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "gnu_get_libc_version"):
            _share_one_heap(libc)


def _is_memory_capped() -> bool:
    import resource

    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return any(cap != resource.RLIM_INFINITY for cap in caps)


def _share_one_heap(libc: Any) -> None:
    """The kernel must clear each fresh page, so numpy and pyarrow reuse what the other has freed."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    libc.mallopt(_M_ARENA_MAX, 1)
    if _is_memory_capped() or not hasattr(mmap, "MADV_HUGEPAGE"):
        return  # what is reserved below would count against a cap, used or not
    libc.mallopt(_M_TRIM_THRESHOLD, _HEAP_BYTES + 2**28)
    libc.mallopt(_M_TOP_PAD, 2**26)
    # The heap's start is marked for huge pages. Only the part that is used takes memory.
    libc.mallopt(_M_MMAP_MAX, 0)
    libc.malloc.restype = ctypes.c_void_p
    if start := libc.malloc(ctypes.c_size_t(_HEAP_BYTES)):
        page = ctypes.c_void_p(start - start % mmap.PAGESIZE)
        libc.madvise(page, ctypes.c_size_t(_HEAP_BYTES), mmap.MADV_HUGEPAGE)
        libc.free(ctypes.c_void_p(start))
    # The very largest arrays stay out of the heap, so that they go back to the system when freed.
    libc.mallopt(_M_MMAP_MAX, 2**16)
    libc.mallopt(_M_MMAP_THRESHOLD, 2**25)
