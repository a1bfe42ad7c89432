"""Tries changes on a stored day, and attaches the result to a dispute."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, overload

import pandas as pd

from settle.base.arguments import wrong_kind
from settle.engine.catalogue import Plugins
from settle.engine.loading import PathLike, TableData
from settle.model.config import Overrides, override_layer
from settle.model.layouts import LayoutData
from settle.store.run import Run, Store, open_run
from settle.workflows.accepting import Accept
from settle.workflows.changes.change import Change, with_layouts
from settle.workflows.disputes.cases import Dispute, read_dispute
from settle.workflows.disputes.claims import attach
from settle.workflows.versions.rerun import WhatIf, rerun


def changes_of(
    settings: Overrides = (),
    rules: PathLike | None = None,
    patch: Mapping[str, TableData] | None = None,
    replace: Mapping[str, TableData] | None = None,
    remove: Mapping[str, TableData] | None = None,
) -> list[Change]:
    changes = [Change("rules", value=rules)] if rules else []
    changes += [Change("set", name, value) for name, value in override_layer(settings).values.items()]
    kinds: dict[Any, Any] = {"replace": replace, "remove": remove, "patch": patch}
    for kind, tables in kinds.items():
        if tables is not None and not isinstance(tables, Mapping):
            raise wrong_kind(tables, f'a dict such as {kind}={{"rt_meter": frame}}')
        changes += [Change(kind, table, data) for table, data in (tables or {}).items()]
    return changes


@overload
def whatif(
    run: Run | str = ..., settings: Overrides = ..., *, dry_run: Literal[False] = ..., **options: Any
) -> WhatIf: ...
@overload
def whatif(
    run: Run | str = ..., settings: Overrides = ..., *, dry_run: Literal[True], **options: Any
) -> pd.DataFrame: ...
@overload
def whatif(
    run: Run | str = ..., settings: Overrides = ..., *, dry_run: bool, **options: Any
) -> WhatIf | pd.DataFrame: ...
def whatif(  # type: ignore[misc]
    run: Run | str = "latest",
    settings: Overrides = (),
    *,
    rules: PathLike | None = None,
    patch: Mapping[str, TableData] | None = None,
    replace: Mapping[str, TableData] | None = None,
    changes: Iterable[Change] = (),
    reason: str = "",
    store: Store = None,
    remove: Mapping[str, TableData] | None = None,
    layouts: LayoutData | None = None,
    dispute: Dispute | str | None = None,
    accept: Accept = (),
    dry_run: bool = False,
    plugins: Plugins = None,
) -> WhatIf | pd.DataFrame:
    """Reruns a stored day with changes, and stores the result as a what-if.

    The changes are applied in this order: `rules`, `settings`, `replace`, `remove`, `patch`, and then
    `changes`, which may contain any of these in any order. `layouts` is a TOML file, or a mapping from tables
    to layouts. They are tried on the files before the run's own layouts.

    With `dispute`, the what-if is attached to that dispute, and an identical earlier what-if is reused. With
    `dry_run`, nothing is stored, and the result is the money that the what-if would move.

    A what-if with an alert that its run does not have is refused, unless `accept` has the alert's code.
    """
    base, wanted = (
        open_run(run, store, plugins=plugins),
        [*changes_of(settings, rules, patch, replace, remove), *changes],
    )
    wanted = with_layouts(wanted, layouts)
    case = None if dispute is None else read_dispute(dispute, base.root)
    if case:
        case.check_attachable(base.key.market, base.key.day)
    tried = rerun(base, wanted, reason, bool(case), dry_run, accept)
    if case and isinstance(tried, WhatIf):
        attach(case, tried)
    return tried
