"""The `settle` command. Its modules import the engine only inside commands, so help starts at once."""

import gc
import os
from types import ModuleType
from typing import Annotated

import typer

from settle.cli import (
    billing,
    converting,
    days,
    dispute_log,
    disputes,
    documents,
    importing,
    reconciling,
    serving,
    studies,
)
from settle.cli.common import Commands, Ordered, example
from settle.cli.streams import prepare_streams
from settle.version import VERSION

app = typer.Typer(
    cls=Commands,
    name="settle",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    epilog=example("init myday", "run myday", "statement latest --out statements"),
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"settle {VERSION}")
        raise typer.Exit


@app.callback()
def _settle(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Works out who owes what in a wholesale electricity market."""


def _register(group: typer.Typer, *families: ModuleType) -> None:
    for family in families:
        for command, examples in family.COMMANDS.items():
            summary, name = command.__doc__.partition("\n")[0], command.__name__.rstrip("_").replace("_", "-")
            group.command(name, cls=Ordered, short_help=summary, epilog=example(*examples))(command)


_dispute = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Record and manage disputes: open, decide, answer or reopen a dispute.",
    short_help="Record and manage disputes: open, decide, answer or reopen a dispute.",
    epilog=example("dispute list", "dispute show demo/D1"),
)
_register(app, days, converting, documents, disputes, reconciling, billing, importing, studies, serving)
_register(_dispute, dispute_log)
app.add_typer(_dispute, name="dispute")


def main() -> None:
    # Nothing here multiplies large matrices, and idle BLAS threads cost time at start-up.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A virtual machine often gives its free huge pages back to the host, and is slow to get them again.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    # Importing pandas makes many objects and no garbage.
    gc.set_threshold(200_000)
    prepare_streams()
    try:
        app(windows_expand_args=False)  # or Typer would expand $, % and * even in a quoted claim
    finally:
        gc.freeze()  # the process is ending, so a last collection would be time lost
