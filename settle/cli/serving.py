"""The command that starts the console."""

from collections.abc import Callable
from typing import Annotated

import typer

from settle.base.progress import listening
from settle.cli.common import STORE, Store, Templates


def serve(
    store: Store = STORE,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free one.")] = 8750,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="Show everything, and change nothing.")
    ] = False,
    templates: Templates = None,
) -> None:
    """Work in the browser: settle, explain, correct, dispute and bill.

    The console shows every participant, so it answers on this machine only, and only with its link.
    """
    from settle.web import server

    with listening(None):  # progress shows on the pages
        server.serve(store, port, not no_browser, read_only, templates)


COMMANDS: dict[Callable[..., None], list[str]] = {serve: ["serve --store runs"]}
