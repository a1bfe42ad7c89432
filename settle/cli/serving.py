"""The command that starts the console."""

from collections.abc import Callable
from typing import Annotated

import typer

from settle.base.progress import listening
from settle.cli.common import STORE, Store, Templates


def serve(
    store: Store = STORE,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="N", help="The port to listen on. Use 0 to pick a free port."),
    ] = 8750,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the link without opening a browser.")
    ] = False,
    read_only: Annotated[bool, typer.Option("--read-only", help="Allow viewing, but no changes.")] = False,
    templates: Templates = None,
) -> None:
    """Work in the browser: settle, explain, correct, dispute and bill.

    The console shows the data of every participant. For that reason you can open it only on this machine, and
    only with the link that this command prints.
    """
    from settle.web import server

    with listening(None):  # progress shows on the pages
        server.serve(store, port, not no_browser, read_only, templates)


COMMANDS: dict[Callable[..., None], list[str]] = {serve: ["serve --store runs"]}
