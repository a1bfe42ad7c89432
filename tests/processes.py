"""Real processes that start quickly, for tests of kills and races."""

import multiprocessing
import shutil
from importlib import metadata
from pathlib import Path

from helpers import ROOT


def started(*words, how="kill", at=0, wait_for=""):
    """A real process, forked from a server that has done the slow imports."""
    context = multiprocessing.get_context("forkserver")
    plugins = [entry.value for entry in metadata.entry_points(group="settle")]
    commands = ["settle.cli.results", "settle.workflows.whatif", "settle.workflows.disputes.reopen"]
    context.set_forkserver_preload(
        [*commands, "settle.documents.write_invoices", "settle.workflows.versions.official", *plugins]
    )
    script, argv = str(ROOT / "tests/store/interrupted.py"), ["", how, str(at), *words]
    code = f"import os, runpy, sys\nwhile not os.path.exists({wait_for or '.'!r}): pass\n"
    child = context.Process(target=exec, args=(f"{code}sys.argv = {argv!r}\nrunpy.run_path({script!r})", {}))
    child.start()
    return child


def ended(child):
    child.join()
    return child.exitcode


def fresh_store():
    if not Path("kept").exists():
        shutil.copytree("runs", "kept")
    shutil.rmtree("runs")
    shutil.copytree("kept", "runs")
