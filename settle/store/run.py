"""A stored run. Every file is checked against its checksum before it is read as data."""

import datetime as dt
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from settle.base.arguments import wrong_kind
from settle.base.arrays import subset
from settle.base.clock import Clock
from settle.base.dates import days_between
from settle.base.display import Displayed
from settle.base.errors import DamageError, StoreError, refusal
from settle.base.messages import advice, for_example
from settle.base.words import did_you_mean, short_list
from settle.contract.ledger import Books, Ledger
from settle.engine.catalogue import Catalogue, Plugins, load_catalogue
from settle.engine.registry import Registry, stored_registry
from settle.engine.stored_prices import StoredPrices
from settle.model.config import Layer
from settle.model.day import Day
from settle.model.frames import flows_by, plain_lines, plain_table, totals_by
from settle.model.layouts import BILL
from settle.model.lines import lines_naming
from settle.model.settings import DayConfig
from settle.model.sums import KEYS
from settle.model.tables import PRICE_TABLES
from settle.store import old_formats, parquet
from settle.store.ids import RunId, inside, is_written_off, lost_newest_ids, newest_ids, store_root
from settle.store.manifest import MANIFEST, RESTORE, intact_but_unreadable, read_manifest, verified_bytes
from settle.store.naming import refuse_written_off, run_named

Store = str | Path | None


class Lazy(Mapping[str, pd.DataFrame]):
    """Tables that are loaded when first asked for."""

    def __init__(self, names: Iterable[str], load: Callable[[str], pd.DataFrame]) -> None:
        self._names, self._load = list(names), load
        self._loaded: dict[str, pd.DataFrame] = {}
        self._locks = {name: threading.Lock() for name in self._names}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._names:
            raise KeyError(name)
        with self._locks[name]:
            if name not in self._loaded:
                self._loaded[name] = self._load(name)
        return self._loaded[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Run(Displayed):
    """A stored run. Open one with `open_run`.

    `notes` has the warnings from the call that returned this object, and `is_new` says whether that call
    stored the run.
    """

    def __init__(self, root: Path, key: RunId, catalogue: Catalogue | None = None) -> None:
        self.root, self.key, self.catalogue = root, key, catalogue
        self.path = inside(root, *key.parts)
        self.manifest, self.checksum = read_manifest(self.path, str(key))
        self.is_new = False
        self.notes: list[str] = []

    def __repr__(self) -> str:
        return f"<Run {self.id}>"

    @property
    def id(self) -> str:
        return str(self.key)

    @property
    def is_whatif(self) -> bool:
        return bool(self.key.whatif)

    @property
    def stage(self) -> str:
        return self.manifest.stage

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.manifest.settings)

    @property
    def warnings(self) -> list[str]:
        return [*self.manifest.coded_warnings, *self.notes]

    def lines(self, participant: str | None = None) -> pd.DataFrame:
        """Returns all the lines, or one participant's lines. Positive amounts are paid to the participant."""
        return plain_lines(self.lines_of(participant), self.clock, list(self.manifest.charges))

    def totals(self, *by: str) -> pd.DataFrame:
        """Adds up `amount_cents` by the named columns of the lines. The default is by participant."""
        columns = list(by or ["participant"])
        return totals_by(self._totals if set(columns) < set(self._totals) else self.lines(), columns)

    @cached_property
    def _totals(self) -> pd.DataFrame:
        return self.plain("totals")

    def sums(self, *keys: str) -> pd.DataFrame:
        """Returns the lines added up over the hours. With `keys`, other text columns may be left out."""
        if "sums" in self.manifest.files:
            unread = {*KEYS, "kind", "group"} - set(keys) if keys else ()
            return self._decoded("sums", partial(parquet.decode, without=unread))
        lines = self._decoded("lines", partial(parquet.decode, without=["hour_start"]))
        return old_formats.sums_from_lines(lines, self.day.table("resources"))

    def prices(self, market: str) -> pd.DataFrame:
        """Returns the energy prices used to settle a market, "DA" or "RT", after any pricing rule.

        They do not include the Dual Pricing Algorithm's adders, which are in `table("dpa_adders")`.
        """
        if market not in PRICE_TABLES:
            raise refusal("there is no such market", 'Give "DA" or "RT".', option="market", value=market)
        name = PRICE_TABLES[market]
        return plain_table(self.settled_day.table(name), self.registry.tables[name], self.clock)

    def pools(self) -> pd.DataFrame:
        """Returns what each pool paid out and collected, and its balance."""
        sums = self.totals("charge", "participant")
        cents, charges = sums["amount_cents"], self.manifest.charges
        pools = sums["charge"].map({code: charge.pool for code, charge in charges.items()}).rename("pool")
        return flows_by(cents, pools).reset_index()

    def table(self, name: str) -> pd.DataFrame:
        """Returns an input table, or a table of workings such as `dpa_adders`, in ordinary units."""
        if name in self.workings:
            return self.workings[name].copy()
        if name not in self.inputs or name not in self.registry.tables:
            raise refusal(
                "the run has no such table", did_you_mean(name, [*self.inputs, *self.workings]), value=name
            )
        return plain_table(self.inputs[name], self.registry.tables[name], self.clock)

    @cached_property
    def day(self) -> Day:
        """The day's inputs and settings. Settings of a plugin that is no longer installed are left out."""
        return self._day_of(self.settings, self.inputs)

    @cached_property
    def uncorrected_day(self) -> Day:
        """The day as it was read from its files, before any corrections were carried over into this run."""
        if not (kept := self.manifest.uncorrected):
            return self.day
        apart = self._folder("uncorrected", self._table)
        return self._day_of(
            kept.settings, Lazy(kept.tables, lambda name: (apart if name in apart else self.inputs)[name])
        )

    def _day_of(self, settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Day:
        registry = stored_registry(self.catalogue or load_catalogue(), settings, self.manifest.versions)
        models = registry.settings
        known = {f"{section}.{key}" for section, model in models.items() for key in model.model_fields}
        values = {name: value for name, value in settings.items() if "." not in name or name in known}
        values["accept"] = self.manifest.accept
        declared = self.manifest.layouts.keys() & {*registry.tables, BILL}
        values |= {f"layouts.{table}": self.manifest.layouts[table] for table in sorted(declared)}
        return Day(registry.resolved([Layer(self.id, values)]), tables, registry)

    def _table(self, name: str) -> pd.DataFrame:
        rows = self.frame(name)
        if table := self.registry.tables.get(name.partition("/")[2]):
            return old_formats.with_new_columns(rows, table)
        return rows

    @cached_property
    def settled_day(self) -> Day:
        """The day with the prices that were used to settle it."""
        if not self.manifest.repriced:
            return self.day
        return replace(self.day.with_tables(self._folder("prices", self._table)), repriced=True)

    @cached_property
    def stored_prices(self) -> StoredPrices:
        tables = {**self._folder("prices", self._table), **self._folder("interim", self.frame)}
        manifest = self.manifest
        return StoredPrices(
            self.id, self.day, tables, self.workings, manifest.repriced, manifest.settings_read
        )

    @cached_property
    def ledger(self) -> Ledger:
        lines = self.stored_lines
        by_charge = Lazy(
            lines["charge"].cat.categories, lambda code: subset(lines, np.asarray(lines["charge"] == code))
        )
        return Ledger(
            self.settled_day, Books.of(self.manifest.charges, lines=by_charge, workings=self.workings)
        )

    @cached_property
    def registry(self) -> Registry:
        return stored_registry(self.catalogue or load_catalogue(), self.settings, self.manifest.versions)

    @cached_property
    def config(self) -> DayConfig:
        """The top-level settings of the run's `day.toml`."""
        return DayConfig(**{name: value for name, value in self.settings.items() if "." not in name})

    @cached_property
    def clock(self) -> Clock:
        return self.config.clock

    @cached_property
    def previous(self) -> "Run | None":
        """The previous official run, or None if there is none or it is written off.

        For a what-if, this is the run that it started from.
        """
        key = RunId.parse(self.manifest.previous or "")
        if not key or (not self.is_whatif and is_written_off(self.root, *key.parts)):
            return None
        return self.related(str(key), self.manifest.previous_checksum)

    @property
    def chain(self) -> "list[Run]":
        """The what-ifs that this one is built on, oldest first, followed by this run."""
        links = [self]
        while (earlier := links[-1].previous) and earlier.is_whatif:
            if earlier.key >= links[-1].key:  # the chain would never end
                raise intact_but_unreadable(links[-1].path / MANIFEST, "it is built on a later what-if")
            links.append(earlier)
        return links[::-1]

    def related(self, run_id: str, checksum: str = "") -> "Run":
        """Opens another run in the same store. If you give `checksum`, the run must have that checksum."""
        return referred(self.root, run_id, checksum, self.catalogue)

    @cached_property
    def inputs(self) -> Mapping[str, pd.DataFrame]:
        return self._folder("inputs", self._table)

    @cached_property
    def workings(self) -> Mapping[str, pd.DataFrame]:
        return self._folder("workings", self.plain)

    def _folder(self, folder: str, load: Callable[[str], pd.DataFrame]) -> Mapping[str, pd.DataFrame]:
        names = [name.partition("/")[2] for name in self.manifest.files if name.startswith(f"{folder}/")]
        return Lazy(names, lambda name: load(f"{folder}/{name}"))

    @cached_property
    def stored_lines(self) -> pd.DataFrame:
        # `hour_start` is stored for other tools; settle itself goes by `hour`.
        return self._decoded("lines", partial(parquet.decode, without=["hour_start"]))

    def lines_alone(self, participant: str) -> pd.DataFrame:
        """Reads only one participant's stored lines. Use it when no other participant's lines are needed."""
        if "stored_lines" in vars(self):
            return lines_naming(participant, self.stored_lines)
        return self._decoded(
            "lines", partial(parquet.decode, without=["hour_start"], participant=participant)
        )

    @cached_property
    def participants(self) -> pd.DataFrame:
        """Every participant named in a table or a line, with the name and address for its statements."""
        return self.plain("participants")

    def load_ahead(self, tables: Iterable[str]) -> None:
        """Starts reading input tables in the background. Any error is raised when the table is used."""
        pool, held = ThreadPoolExecutor(1), self.settled_day.tables if self.manifest.repriced else self.inputs
        for name in tables:
            pool.submit(held.get, name)
        pool.shutdown(wait=False)  # Python still waits for the thread before it starts to exit

    def lines_of(self, participant: str | None) -> pd.DataFrame:
        if participant is None:
            return self.stored_lines
        require_participant(participant, self.participants["participant"].tolist(), self.id)
        return lines_naming(participant, self.stored_lines)

    def file_path(self, name: str) -> Path:
        return inside(self.root, self.key.market, str(self.key.day), self.manifest.files[name].path)

    def verified_bytes(self, name: str) -> pa.Buffer:
        if name not in self.manifest.files:
            raise intact_but_unreadable(self.path / MANIFEST, f"it does not list {name}")
        entry = self.manifest.files[name]
        return verified_bytes(self.file_path(name), entry.sha256, entry.bytes)

    def frame(self, name: str) -> pd.DataFrame:
        return self._decoded(name, parquet.decode)

    def plain(self, name: str) -> pd.DataFrame:
        return self._decoded(name, parquet.decode_plain)

    def _decoded(self, name: str, decode: Callable[[pa.Buffer], pd.DataFrame]) -> pd.DataFrame:
        data = self.verified_bytes(name)
        try:
            return decode(data)
        except MemoryError:
            raise
        except Exception as error:  # a plugin that asked for this table must not get the blame
            cause = f"{type(error).__name__}: {error}".rstrip(".\n")
            raise intact_but_unreadable(self.file_path(name), cause) from error


def require_participant(name: str, known: list[str], where: str) -> None:
    if name not in known:
        raise refusal(f"{where} has no such participant", did_you_mean(name, known), value=name)


def open_run(run: "Run | str" = "latest", store: Store = None, *, plugins: Plugins = None) -> Run:
    """Opens a stored run.

    `run` is a run id (`demo/2026-07-15/v2`), a day (meaning its newest official run), or `latest` (the
    official run that was stored last).
    """
    if isinstance(run, Run):
        return Run(run.root, run.key, load_catalogue(plugins)) if plugins else run
    if not isinstance(run, str | RunId | Path):
        raise wrong_kind(run, "a run or its id")
    root = store_root(store)
    key = run_named(root, str(run))
    return Run(root, key, load_catalogue(plugins) if plugins else None)


def referred(root: Path, run_id: str, checksum: str = "", catalogue: Catalogue | None = None) -> Run:
    """The run that another record names. Records of earlier releases give no checksum."""
    run = Run(root, RunId.parse(run_id) or run_named(root, run_id), catalogue)
    if checksum not in ("", run.checksum):
        raise DamageError(f"{run_id} is not the run that was originally stored under that id. {RESTORE}")
    return run


def newest_of_period(
    root: Path, first: dt.date, last: dt.date, market: str | None
) -> tuple[list[RunId], list[dt.date]]:
    """Each day's newest official run, and the days that have none."""
    days = days_between(first, last)
    found = [run for run in newest_ids(root, market) if first <= run.day <= last]
    if not found:
        refuse_written_off(key for key in lost_newest_ids(root, market) if first <= key.day <= last)
        raise StoreError(
            f"The store {root} has no official run from {first} to {last}. Check the list of runs"
            + for_example("runs")
            + "."
        )
    if len(markets := sorted({run.market for run in found})) > 1:
        raise StoreError(
            f"Several markets have runs in this period: {short_list(markets)}. "
            + advice("Choose one with {market}.")
        )
    return found, sorted(set(days) - {run.day for run in found})
