"""The `settle` command. Its modules import the engine only inside commands, so help starts at once."""

import gc
from typing import Annotated

import typer

from settle.cli import billing, converting, days, disputes, documents, reconciling, studies
from settle.cli.common import Commands, Ordered, example
from settle.cli.streams import prepare_streams
from settle.cli.tuning import tune_process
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


for _family in (days, converting, documents, disputes, reconciling, billing, studies):
    for _command, _examples in _family.COMMANDS.items():
        _summary = str(_command.__doc__).partition("\n")[0]
        app.command(cls=Ordered, short_help=_summary, epilog=example(*_examples))(_command)


def main() -> None:
    tune_process()
    prepare_streams()
    try:
        app()
    finally:
        gc.freeze()  # the process is ending, so a last collection would be time lost
