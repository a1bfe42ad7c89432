"""Commands that bill, and that prove the record."""

from collections.abc import Callable

import typer

import settle
from settle.cli.common import (
    STORE,
    AsJson,
    RunName,
    Store,
)


def verify(run: RunName, store: Store = STORE, as_json: AsJson = False) -> None:
    """Check a run's checksums, then compute it again. Exit status 1 if anything differs."""
    from settle.cli import output

    found = settle.verify(run, store=store)
    if as_json:
        output.print_json({"ok": found.ok} | vars(found))
    else:
        for text in (found.message, *found.damage):
            output.say(text)
        if len(found.differences):
            output.print_table(found.differences)
    raise typer.Exit(int(not found.ok))


COMMANDS: dict[Callable[..., None], list[str]] = {
    verify: ["verify demo/2026-07-15/v1"],
}
