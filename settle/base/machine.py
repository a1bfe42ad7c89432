"""How many more processes this machine has room for."""

import contextlib
import sys
from pathlib import Path

# psutil reports the host's memory, even inside a container.
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))
_MARGIN = 1.5  # a later day or document may need more memory than the first ones did


def room_for_workers() -> int:
    """The number of processes like this one that can work beside it, each with a core and enough memory."""
    import loky  # here, because small jobs need neither
    import psutil

    memory_bytes = psutil.virtual_memory().available + psutil.Process().memory_info().rss
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # with no limit, the file is missing or says "max"
            memory_bytes = min(memory_bytes, int(path.read_text()))
    processes = min(loky.cpu_count(), memory_bytes / (_MARGIN * _peak_bytes()))
    return max(int(processes) - 1, 0)


def _peak_bytes() -> int:
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if sys.platform == "darwin":
        return peak
    return peak * 1024
