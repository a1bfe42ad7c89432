"""Turns a settled day into a run's files and manifest."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from settle.base.arrays import arrays_of, text_column, with_blanks
from settle.base.errors import DamageError
from settle.base.money import HOUR
from settle.base.threads import FEW_ROWS, threads
from settle.contract.tariff.shares import PoolShare
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement
from settle.model.day import Day, same_day
from settle.model.estimates import estimated_rows, has_estimates
from settle.model.layouts import plain_layouts
from settle.model.portfolio import given_charges
from settle.model.rows import same_rows
from settle.model.schema import Table
from settle.reading.day.link_names import names_in
from settle.store.digest import digest_of
from settle.store.manifest import StoredCharge, StoredPlugin
from settle.store.parquet import Encoded, encode, encode_parts, encode_plain
from settle.store.run import Run
from settle.store.writing import RunFile


def encode_table(rows: pd.DataFrame, table: Table) -> Encoded:
    kinds = {
        kind: [column.name for column in table.held if column.kind == kind] for kind in ("number", "time")
    }
    return encode(rows, numbers=kinds["number"], times=kinds["time"])


def encode_results(result: Settlement) -> dict[str, RunFile]:
    """Every file of a run but its inputs. The lines are left to the other core, while the rest is written."""
    day = result.day
    pool = threads(1, is_small=sum(map(len, result.by_charge)) < FEW_ROWS)
    files: dict[str, RunFile] = {"lines": pool.submit(_encode_lines, result)}
    pool.shutdown(wait=False)
    files["sums"] = encode(result.sums)
    plain = {"totals": result.totals, "participants": _participants(result)}
    plain |= {f"workings/{name}": table for name, table in result.books.workings.items()}
    files |= {name: encode_plain(table) for name, table in plain.items()}
    for name in result.repriced:
        files[f"prices/{name}"] = encode_table(day.tables[name], day.registry.tables[name])
    for name, rows in result.interim.items():
        files[f"interim/{name}"] = encode_table(rows, day.registry.tables[name.rpartition("_")[0]])
    return files


def _encode_lines(result: Settlement) -> Encoded:
    parts = [arrays_of(lines) for lines in result.by_charge]
    for part in parts:
        part["hour_start"] = with_blanks(result.day.clock.edges.take(part["hour"]), part["hour"] < 0)
    return encode_parts(parts, times=["hour_start"])


def _participants(result: Settlement) -> pd.DataFrame:
    day = result.day
    names = names_in("participant", day.tables, day.registry.tables)
    names = names.union(*(text_column(lines["participant"]).categories for lines in result.by_charge))
    everyone = pd.Index(sorted(names - {""}), dtype="str")
    listed = (
        day.table("participants")[["participant", "name", "address"]].astype("str").set_index("participant")
    )
    table = listed.reindex(everyone, fill_value="").rename_axis("participant").reset_index()
    return table.assign(name=np.where(table["name"] == "", table["participant"], table["name"]))


def describe(result: Settlement) -> dict[str, Any]:
    """The manifest's fields that come from the settlement."""
    registry = registry_of(result.day)
    charges = {
        charge.code: StoredCharge(
            title=charge.title,
            pool=charge.pool,
            formula=charge.formula,
            allocated=charge.allocated,
            unit=charge.unit,
            plugin=registry.owner(charge),
            settles_energy=charge.settles_energy,
            roundings=HOUR // charge.seconds if isinstance(charge, PoolShare) else 1,
        )
        for charge in registry.charges_for_reading
    }
    return {
        "settings": result.given.all_settings.flat(),
        "accept": result.given.config.accept,
        "layouts": plain_layouts(result.given.all_settings.layouts),
        "versions": registry.versions,
        "code_digest": registry.code_digest,
        "plugins": stored_plugins(result.day, result.repriced.values()),
        "charges": charges,
        "settings_read": {name: read for name, read in result.settings_read.items() if read},
        "repriced": result.repriced,
        "estimated_mwh": round(estimated_rows(result.day)["mwh"].sum(), 6)
        if has_estimates(result.day)
        else None,
        "digest": digest_of(result),
        "not_computed": result.not_computed,
        "given": sorted(given_charges(result.day)),
        "warnings": result.books.warnings,
        "remarks": result.books.remarks,
    }


def stored_plugins(day: Day, price_steps: Collection[str] = ()) -> dict[str, StoredPlugin]:
    registry = registry_of(day)
    pricing = {registry.owner(step) for step in registry.price_steps if step.name in price_steps}
    return {
        each.name: StoredPlugin(
            version=each.version, sha256=each.source_hash, set_prices=each.name in pricing
        )
        for each in registry.plugins
    }


def sharing(files: Mapping[str, RunFile], earlier: Run | None) -> dict[str, RunFile]:
    """Refers to an earlier run's input or price files where they are the same and still whole."""
    shared: dict[str, RunFile] = dict(files)
    for name, entry in earlier.manifest.files.items() if earlier else ():
        if (
            earlier
            and name.startswith(("inputs/", "prices/", "uncorrected/"))
            and isinstance(file := files.get(name), Encoded)
            and file.sha256 == entry.sha256
        ):
            try:
                earlier.verified_bytes(name)
            except DamageError:
                continue
            shared[name] = entry
    return shared


def same_inputs(run: Run, day: Day) -> bool:
    """As `same_day`, but the manifest's counts of rows may spare reading the run."""
    counts = {name: run.manifest.files[f"inputs/{name}"].rows for name in run.inputs}
    return counts == {name: len(rows) for name, rows in day.tables.items()} and same_day(run.day, day)


def same_program(run: Run, day: Day) -> bool:
    """Whether this very code made the run, so that it would give the same lines again."""
    return bool(run.manifest.code_digest) and run.manifest.code_digest == registry_of(day).code_digest


def same_sources(run: Run, day: Day) -> bool:
    """Whether the program and every plugin are as they were, as far as their source shows."""
    registry, made = registry_of(day), run.manifest
    hashes = {name: plugin.sha256 for name, plugin in made.plugins.items()}
    now = {plugin.name: plugin.source_hash for plugin in registry.plugins}
    return (made.versions, made.code_digest, hashes) == (registry.versions, registry.code_digest, now)


def differing_tables(one: Run, other: Run) -> list[str]:
    """The input tables that two runs do not hold byte for byte alike."""

    def checksum(run: Run, name: str) -> str | None:
        return entry.sha256 if (entry := run.manifest.files.get(f"inputs/{name}")) else None

    names = dict.fromkeys([*one.inputs, *other.inputs])
    return [name for name in names if checksum(one, name) != checksum(other, name)]


def inputs_over(day: Day, base: Run) -> dict[str, RunFile]:
    """The input files of a run that is made from `base`, to whose unchanged ones it refers."""
    made, kept = dict[str, Encoded](), dict[str, RunFile]()
    for name, rows in day.tables.items():
        if name in base.inputs and (rows is base.inputs[name] or same_rows(rows, base.inputs[name])):
            kept[f"inputs/{name}"] = base.manifest.files[f"inputs/{name}"]
        else:
            made[f"inputs/{name}"] = encode_table(rows, day.registry.tables[name])
    return kept | sharing(made, base)
