"""Checks a stored run: its checksums, and then a recomputation from its inputs. Or checks a billing."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from settle.base.arrays import largest_first
from settle.base.dates import Date, as_date
from settle.base.errors import DamageError, InputError, PluginError, refusal
from settle.base.progress import report_progress
from settle.base.words import counted, short_list
from settle.engine.catalogue import DISTRIBUTION, Plugins
from settle.engine.settling import Settlement, settle_again, settle_in_memory
from settle.model.frames import with_hour_ending
from settle.model.lines import line_changes
from settle.model.rows import same_rows
from settle.store.billings import Billing, history, open_billing
from settle.store.ids import BillingId, store_root
from settle.store.period import Span
from settle.store.run import Run, Store, newest_of_period, open_run
from settle.workflows.billing.check_billing import checked_billing


@dataclass(frozen=True)
class Verification:
    """The result of `verify`.

    The `status` is `damaged` if a file has changed since it was written. It is `changed` if the files are
    intact, but produce different amounts today. Otherwise it is `ok`.
    """

    run: str
    status: Literal["ok", "damaged", "changed"]
    message: str
    damage: list[str] = field(default_factory=list)
    differences: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def ok(self) -> bool:
        return self.status == "ok"


def version_changes(run: Run) -> str:
    """What is different about the program since the run. Built-in plugins count as part of settle."""
    then, now = run.manifest.versions, run.registry.versions
    changes = []
    for name in then | now:
        was, has_become = then.get(name), now.get(name)
        is_built_in = all(each is None or each.startswith(f"{DISTRIBUTION} ") for each in (was, has_become))
        if was != has_become and not is_built_in:
            changes.append(f"{name} was {was or 'not installed'} and is now {has_become or 'not installed'}")
    sources = {plugin.name: plugin.source_hash for plugin in run.registry.plugins}
    edited = [
        name for name, was in run.manifest.plugins.items() if sources.get(name, was.sha256) != was.sha256
    ]
    return (
        "; ".join(changes)
        or (edited and f"the source code of {short_list(edited)} is different")
        or "the version numbers are the same"
    )


def _verify_billing(key: BillingId, store: Store) -> Verification:
    try:
        open_billing(str(key), store)
        *earlier, billing = history(store_root(store), key.market, key.number)
        found = checked_billing(store_root(store), earlier, billing)
    except DamageError as error:
        return Verification(
            str(key), "damaged", f"{key}, or a record that it depends on, is damaged.", [str(error)]
        )
    if len(found):
        message = (
            f"The files of {key} are intact, but it differs from its runs in {counted(len(found), 'amount')}."
        )
        return Verification(str(key), "changed", message, [], largest_first(found, "difference_cents"))
    if cancels := billing.manifest.cancels:
        return Verification(
            str(key), "ok", f"The files of {key} are intact, and it reverses {cancels.id} to the cent."
        )
    invoices, runs = counted(len(billing.invoices), "invoice"), counted(len(billing.manifest.days), "run")
    return Verification(
        str(key),
        "ok",
        f"The files of {key} are intact. It has {invoices}, and matches its {runs} to the cent.",
    )


def damage_of(run: Run) -> list[str]:
    """What is wrong with each of its files."""
    damage = []
    for name in run.manifest.files:
        try:
            run.verified_bytes(name)
        except DamageError as error:
            damage.append(str(error))
    return damage


def _about_prices(run: Run, today: Settlement) -> str:
    """If today's prices differ, a sentence that says whether the stored prices still produce the lines."""
    then = run.settled_day.tables
    if all(same_rows(then[name], today.day.table(name)) for name in run.manifest.repriced):
        return ""
    left = line_changes(run.stored_lines, settle_again(run.day, run.stored_prices).lines)
    if len(left):
        return (
            " The prices computed today are different. Even with the stored prices, "
            f"{counted(len(left), 'line')} would differ."
        )
    return (
        " The prices computed today are different, but every line is correct at the stored prices, which "
        "still apply."
    )


def verify(
    run: Run | Billing | str = "latest", *, store: Store = None, plugins: Plugins = None
) -> Verification:
    """Checks a run's files against their checksums, then recomputes the run.

    The result shows whether the store is damaged, or whether a newer program or plugin has changed the
    amounts. A billing, such as `demo/B1`, is checked against the totals of its runs.
    """
    if isinstance(run, Billing):
        if not run.path:
            raise refusal("a draft is not stored, so there is nothing to verify")
        return verify(str(run.id), store=run.path.parents[2])
    if isinstance(run, str) and (key := BillingId.parse(run)):
        return _verify_billing(key, store)
    try:
        given = open_run(run, store, plugins=plugins)
        stored = given.related(given.id)  # afresh, so that nothing comes from memory
    except DamageError as error:
        return Verification(getattr(run, "id", str(run)), "damaged", "The run is damaged.", [str(error)])
    if damage := damage_of(stored):
        return Verification(stored.id, "damaged", f"{stored.id} is damaged, and was not recomputed.", damage)
    intact = f"The files of {stored.id} are intact"
    cause = f"The program or a plugin has changed ({version_changes(stored)})."
    try:
        today = settle_in_memory(stored.day)
        changes = line_changes(stored.stored_lines, today.lines)
        if len(changes):
            cause += _about_prices(stored, today)
    except (InputError, PluginError) as error:
        return Verification(
            stored.id, "changed", f"{intact}, but its inputs are now refused. {cause} " + error.text
        )
    if changes.empty:
        message = f"{intact}, and its {counted(len(stored.stored_lines), 'line')} recompute to the cent."
        return Verification(stored.id, "ok", message)
    message = f"{intact}, but {counted(len(changes), 'line')} would differ today. {cause}"
    differences = largest_first(with_hour_ending(changes, stored.clock), "difference_cents")
    return Verification(stored.id, "changed", message, [], differences)


def verify_days(
    first: Date, last: Date, *, market: str | None = None, store: Store = None, plugins: Plugins = None
) -> pd.DataFrame:
    """Runs `verify` on each day's newest official run.

    The result has the columns `run`, `ok`, `status` and `message`. Its `attrs["warnings"]` names any days
    that have no run.
    """
    keys, missing = newest_of_period(store_root(store), as_date(first), as_date(last), market)
    rows: list[tuple[str, bool, str, str]] = []
    for key in keys:
        report_progress("Verifying days", len(rows), len(keys))
        found = verify(str(key), store=store, plugins=plugins)
        rows.append((found.run, found.ok, found.status, " ".join([found.message, *found.damage])))
    table = pd.DataFrame(rows, columns=["run", "ok", "status", "message"])
    table.attrs["warnings"] = Span([], keys[0].day, keys[-1].day, missing).warnings
    return table
