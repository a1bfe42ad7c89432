"""Runs settle, and kills the process or fills the disk at the Nth step of writing.

    python interrupted.py kill|full N WORDS...

Every step is logged to steps.log.
"""

import errno
import os
import signal
import sys
from pathlib import Path

from settle.cli import main

how, at = sys.argv.pop(1), int(sys.argv.pop(1))
log, count = Path("steps.log").open("w", buffering=1), 0  # noqa: SIM115


def interrupting(name):
    real = getattr(os, name)

    def step(subject, *rest, **options):
        global count
        count += 1
        print(name, Path(f"/proc/self/fd/{subject}").resolve() if name == "fsync" else subject, file=log)
        if count == at and how == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if count == at:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(subject, *rest, **options)

    setattr(os, name, step)


interrupting("fsync")
interrupting("rename")
main()
