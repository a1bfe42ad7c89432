"""Checks across tables: meters that cover the day, and prices where quantities need them."""

from fractions import Fraction

from settle.base.arrays import Array, fill_blanks, is_blank, text_column
from settle.base.money import number_text
from settle.base.problems import MOST_PER_KIND, Problems
from settle.base.steps import Steps, describe_times, on_one_grid
from settle.base.words import did_you_mean, nearest_word, one_letter_slips, short_list
from settle.contract.price_checks import require_prices
from settle.model.day import Day
from settle.model.estimates import estimates_by_resource, has_estimates
from settle.model.settings import STANDARD
from settle.model.tables import KINDS, PRICE_TABLES
from settle.reading.day.add_rows import ADDED
from settle.reading.day.link_names import columns_naming

_MOST_COMPARED = 100  # a loose comparison of names is slow


class UnreadTableError(LookupError):
    """A check asked for a table that could not be read; that has been reported already."""


def _scope_of_tables(day: Day, problems: Problems) -> None:
    if not any(day.has(name) for name in day.tables):
        problems.add(
            "the day has no data",
            "Add at least the tables resources, da_prices and da_awards."
            if day.config.tariff == STANDARD
            else f"The tariff {day.config.tariff} reads these tables: {short_list(day.registry.tables, 12)}.",
        )
    resources = day.table("resources")
    inelastic = ~is_blank(resources["elasticity"]) & (fill_blanks(resources["elasticity"]) == 0)
    remedy = "Give a small elasticity such as 0.01, or leave the cell blank to use the default."
    problems.at(resources[inelastic], "elasticity", "an elasticity cannot be 0", remedy)


def _registered(day: Day, problems: Problems) -> None:
    """A misspelt name would be paid as a new participant. A backup lists only its owner, so it is skipped."""
    if not day.has("participants") or day.is_backup:
        return
    listed = text_column(day.table("participants")["participant"]).categories
    seen = set(listed) | {""}
    owners = set(text_column(day.table("resources")["participant"]).categories) - seen
    if owners and not day.setting("input.strict"):
        _report_unlisted_owners(owners, list(listed), problems)
        seen |= owners
    remedy = 'Correct the name, or add this row to participants: "{name}","{name}"'
    for table, column in columns_naming("participant", day.tables, day.registry.tables):
        rows = day.table(table)
        unknown = set(text_column(rows[column]).categories) - seen
        if not unknown:
            continue
        firsts = rows[rows[column].isin(unknown)].sort_values("source_row").drop_duplicates(column)
        problems.at(
            firsts.assign(unlisted=firsts[column]),
            column,
            "this name is not in participants",
            lambda row: did_you_mean(row.unlisted, listed, remedy.format(name=row.unlisted)),
            code="unknown_participant",
        )
        seen |= unknown


def _report_unlisted_owners(owners: set[str], listed: list[str], problems: Problems) -> None:
    """The table need not list every owner, so only a name that is like a listed one is in doubt."""
    alike = one_letter_slips(owners, listed)
    for name in sorted(owners - alike.keys())[:_MOST_COMPARED]:
        if near := nearest_word(name, listed, 0.8):
            alike[name] = near
    for name, near in alike.items():
        problems.alert(
            f"the owner '{name}' is not in participants, so it would be billed apart from '{near}'",
            f"Did you mean '{near}'? Correct the name, or add it to participants.",
            code="unlisted_owner",
            subject=name,
            figures=near,
            file="resources",
        )
    if others := sorted(owners - alike.keys()):
        problems.warn(f"These owners are not in participants: {short_list(others)}.", "unknown_participant")


def _location_spellings(day: Day, problems: Problems) -> None:
    """A location in use has one spelling. An operator's other nodes do not matter."""
    columns = list(columns_naming("location", day.tables, day.registry.tables))
    used = {name for table, column in columns for name in text_column(day.table(table)[column]).categories}
    spellings = {name.casefold(): name for name in sorted(used, reverse=True)}
    columns += [(table, "location") for table in PRICE_TABLES.values() if day.has(table)]
    for table, column in columns:
        rows = day.table(table)
        names = text_column(rows[column]).categories.tolist()
        twins = [name for name in names if spellings.get(name.casefold(), name) != name]
        for name in twins[:MOST_PER_KIND]:
            problems.at(
                rows[rows[column] == name].head(1),
                column,
                "this location differs from another only in letter case",
                f"Did you mean '{spellings[name.casefold()]}'? Spell it in the same way everywhere.",
                code="similar_names",
            )


def _currency(day: Day, problems: Problems) -> None:
    if (code := day.config.currency) != "USD":
        import iso4217  # it takes a moment to load

        if code not in (known := sorted(filter(None, iso4217.raw_table))):
            hint = did_you_mean(
                code,
                [name for name in known if sorted(name) == sorted(code)] or known,
                "Check the currency setting.",
            )
            problems.warn(f"The currency {code} is not an ISO 4217 code. {hint}", "unknown_currency")


def _files(day: Day, table: str) -> str:
    names = text_column(day.table(table)["source_file"]).categories
    return short_list(dict.fromkeys(name.partition(ADDED)[0] for name in names), 2) or table


def _report_gaps(day: Day, table: str, covering: Array, problems: Problems, other_way: str = "") -> None:
    gaps = day.placement(table).gaps()
    lacking = covering & gaps.active
    hint = ""
    if lacking.any() and len(gaps.edges) > len(day.clock.edges):
        hint = (
            f" Each row covers rt_minutes ({day.config.rt_minutes:g} minutes), unless the file has a "
            "minutes column."
        )
    problems.at(
        day.table("resources")[lacking],
        "resource",
        lambda row: (
            f"there is a gap: {_files(day, table)} has no mw for this resource "
            f"{describe_times(gaps, row.Index)}"
        ),
        f"Add the missing rows, with 0 where the resource was idle.{hint}{other_way}",
        f"{table}, gaps",
        code="missing_quantity",
    )


def _refuse_virtuals(day: Day, table: str, message: str, problems: Problems) -> None:
    rows = day.table(table)
    virtual = day.resources.is_virtual[day.resources.rows_of(rows["resource"])]
    if not virtual.any():
        return
    firsts = rows[virtual].drop_duplicates("resource")
    problems.at(
        firsts, "resource", message, "Remove the rows of this resource, or correct its kind in resources."
    )


def _meters(day: Day, problems: Problems) -> None:
    if not day.settles("RT"):
        return
    physical = day.resources.of_kind(*KINDS) & ~day.resources.is_virtual
    if physical.any() and not day.has("rt_meter"):
        remedy = (
            'Add the meter readings for this day, or set markets = ["DA"] to settle only the day-ahead '
            "market."
        )
        problems.add(
            "the real-time market is being settled, but there are no meter readings", remedy, file="rt_meter"
        )
        return
    _refuse_virtuals(day, "rt_meter", "a virtual resource cannot have meter readings", problems)
    if day.awaits("rt_meter"):
        return
    other_way = (
        " Or use the setting meter.estimate to estimate missing readings."
        if "meter" in day.registry.settings
        else ""
    )
    _report_gaps(day, "rt_meter", physical, problems, other_way)
    rows = day.table("rt_meter")
    if "missing" in rows["quality"].cat.categories:
        message, remedy = (
            "the reading is blank, or its quality is marked as missing",
            "Fill in the reading. If it is zero, write 0.",
        )
        missing = rows[rows["quality"] == "missing"].assign(mw="")
        problems.at(missing, "mw", message, remedy + other_way, code="blank_number")
    if has_estimates(day) and not problems:
        sums = estimates_by_resource(day).groupby("resource")["mwh"].sum()
        listed = short_list((f"{name} {number_text(Fraction(mwh), 3)} MWh" for name, mwh in sums.items()), 20)
        problems.warn(f"Some meter readings are estimated: {listed}.", "estimated")


def _dispatch(day: Day, problems: Problems) -> None:
    if day.settles("RT") and day.has("rt_dispatch"):
        _refuse_virtuals(day, "rt_dispatch", "a virtual resource cannot be dispatched", problems)
        _report_gaps(day, "rt_dispatch", day.resources.among(day.table("rt_dispatch")["resource"]), problems)


def _da_prices(day: Day, problems: Problems) -> None:
    if day.settles("DA"):
        require_prices(day, "DA", day.mw("da_awards"), day.table("resources"), problems)


def _rt_prices(day: Day, problems: Problems) -> None:
    if not day.settles("RT"):
        return
    awards, meter = day.mw("da_awards"), day.mw("rt_meter")
    resources = day.table("resources")
    if day.has("rt_prices") and not day.prices("RT").gaps().values.any():
        # With no gaps only the locations matter, and the two grids need not be merged.
        active = awards.any_by_hour() | meter.active[:, None]
        needed = Steps(day.clock, day.clock.edges, active)
    else:
        awards, meter = on_one_grid(*(steps.with_values(steps.values != 0) for steps in (awards, meter)))
        needed = meter.with_values(awards.values | meter.values)
    require_prices(day, "RT", needed, resources, problems)


def _units(day: Day, problems: Problems) -> None:
    units = day.table("units")
    problems.at(
        units[units["min_mw"] > units["max_mw"]],
        "min_mw",
        "min_mw is above max_mw",
        "Correct min_mw or max_mw.",
    )


def _commitments(day: Day, problems: Problems) -> None:
    _refuse_virtuals(day, "commitments", "a virtual resource cannot be committed", problems)


# Each check, with the tables that a tariff must use for it to apply.
CORE_CHECKS = {
    _scope_of_tables: (),
    _currency: (),
    _registered: (),
    _location_spellings: (),
    _meters: ("rt_meter",),
    _dispatch: (),
    _da_prices: ("da_prices", "da_awards"),
    _rt_prices: ("rt_prices", "rt_meter", "da_awards"),
    _units: ("units",),
    _commitments: ("commitments",),
}
