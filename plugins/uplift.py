"""Uplift: payments outside the market, and who pays for them and for make-whole.

By default, Ramsey's rule splits the cost: those who respond least to a price pay most, so that the charge
changes behaviour least. Virtual traders would simply stop trading, so they pay nothing.

Source: Hogan's paper of 2014 on dispatch-based pricing.

    UPLIFT_CHARGE = -uplift x own weight / all weights,  where a load's weight is MWh / abs(elasticity)

For example, a town and a mill each use 100 MWh, with elasticities of 0.1 and 0.4. Their weights are 1,000 and
250. Of an uplift of 500, the town pays 400 and the mill 100. By load ratio, each would pay 250.

The steps: the table `uplift_costs` gives the payments, `_weights` finds each payer's weight, and
`_UpliftShare` splits each zone's uplift by those weights.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from settle.plugin import (
    PARTICIPANT,
    PER,
    ZONE,
    Accrual,
    Charge,
    Column,
    Comparison,
    Day,
    Ledger,
    Note,
    PoolShare,
    Problems,
    Quantity,
    Report,
    Rule,
    Section,
    Settings,
    Settlement,
    Table,
    Weights,
    hookimpl,
    named_rows,
    refusal,
)
from settle.plugin.arrays import MICRO, MWH, Floats, Ints, make_lines, rename_texts, stack_frames
from settle.plugin.wording import (
    Explanation,
    Inquiry,
    Term,
    decimal_text,
    did_you_mean,
    short_list,
    source_of,
)

from .shared.charge_codes import ENERGY
from .shared.elasticities import SAME_AS_LOAD_RATIO, are_all_equal, elasticities

CODE = "UPLIFT_CHARGE"
_BISECTIONS = 100
_DEVIATORS = ("load", "import", "export", "virtual_supply", "virtual_demand")
_UNITS = {
    "ramsey": "MWh / |elasticity|",
    "ramsey_boiteux": "bill / (|elasticity| - k)",
    "load_ratio": "MWh",
    "deviation": "MWh of deviation",
}


class UpliftSettings(Settings):
    """Who pays for uplift."""

    section = "uplift"
    method: Literal["ramsey", "ramsey_boiteux", "load_ratio", "deviation"] = Field(
        "ramsey",
        description="How uplift is split. `ramsey` charges physical load by MWh / abs(elasticity), "
        "and never charges a virtual. `ramsey_boiteux` is the exact form of that rule. "
        "`load_ratio` charges physical load by MWh. `deviation` charges loads, imports, "
        "exports and virtuals by each hour's abs(real-time MWh - day-ahead MWh)",
    )
    default_elasticity: float = Field(
        0.1,
        ge=-1e6,
        le=1e6,
        description="The elasticity of a load that has none in `resources`. It cannot be 0",
    )

    @field_validator("default_elasticity")
    @classmethod
    def _not_zero(cls, value: float) -> float:
        if abs(value) < 1 / MICRO:
            raise ValueError("an elasticity cannot be 0. Give a small one such as 0.01")
        return value


def _weights(day: Day, ledger: Ledger) -> Weights:
    settings = day.settings(UpliftSettings)
    if settings.method == "deviation":
        moved = Quantity.of(day, "rt_meter") - Quantity.of(day, "da_awards")
        return moved.of_kind(*_DEVIATORS).in_hours(day.settles("RT")).weights(_UNITS["deviation"])
    load = Quantity.physical(day).weights()
    if settings.method == "load_ratio":
        return load
    load = load.divided_by("elasticity", settings.default_elasticity)
    return (
        load
        if settings.method == "ramsey"
        else load.by_formula(_UNITS[settings.method], partial(_marked_up, day))
    )


def _marked_up(day: Day, payers: Ints, pool: float, total: float | None) -> tuple[Floats, dict[str, str]]:
    """B / (e - k), where k makes the sum of B k / (e - k) the uplift; so k is uplift / total weight."""
    market = "RT" if day.settles("RT") else "DA"
    prices = np.maximum(day.prices(market).lmp.rows(day.price_rows(market)[payers]).hourly_mean, 1)
    bills = (day.physical_load[payers] / MWH * prices).sum(1)
    own = elasticities(day)[payers] / MICRO
    uplift, low, high = max(-pool, 0), 0.0, float(own.min())
    if total is not None and (low := uplift / total) >= high:
        raise refusal(
            "the uplift divided by its total weight must be below each payer's elasticity",
            "Check the uplift and its total weight.",
            file="pool_totals",
        )
    for _ in range(_BISECTIONS if uplift and total is None else 0):
        middle = (low + high) / 2
        is_short = middle < high and (bills * middle / (own - middle)).sum() <= uplift
        low, high = (middle, high) if is_short else (low, middle)
    bill = f"load x each hour's mean {market} price, where a price below 1 counts as 1"
    return bills / (own - low), {"k": f"{low:.9g}", "The bill": bill}


class _UpliftShare(PoolShare):
    """No method caps a share, so this warns when a share is above the load's own energy bill."""

    def rule(self) -> Rule:
        plain = super().rule()

        def compute(day: Day, ledger: Ledger) -> list[pd.DataFrame]:
            made = plain.compute(day, ledger)
            frames = [made] if isinstance(made, pd.DataFrame) else list(made or ())
            if frames:
                _warn_above_bills(day, ledger, stack_frames(frames))
            return frames

        return replace(plain, compute=compute, reads=ENERGY)


def _warn_above_bills(day: Day, ledger: Ledger, lines: pd.DataFrame) -> None:
    resources = day.resources
    shares = np.bincount(
        resources.rows_of(lines["resource"]) + 1, -lines["amount_cents"], len(resources) + 1
    )[1:]
    above = resources.of_kind("load") & (shares > np.maximum(-ledger.daily(*ENERGY), 0))
    if above.any():
        ledger.warn(
            f"{CODE} is above the load's own energy bill for: {short_list(resources.names[above])}. "
            "Check the uplift, uplift.method and the elasticities.",
            "uplift_above_bill",
        )


def _payments(ledger: Ledger) -> pd.DataFrame:
    return ledger.lines(*(code for code in ledger.pool("uplift") if code != CODE))


def _check_costs(day: Day, problems: Problems) -> None:
    Accrual.require_dates(day, "uplift_costs", problems)


def out_of_market(day: Day, ledger: Ledger) -> pd.DataFrame:
    rows = day.table("uplift_costs")
    cents = np.array([Accrual.of(row, day).cents for row in named_rows(rows)], np.int64)
    return make_lines("OUT_OF_MARKET", rows[["participant", "description", "zone"]], cents)


def _remedy(day: Day, zone: str) -> str:
    zones = set(day.resources["zone"]) - {""}
    if zone and zone not in zones:
        return did_you_mean(zone, zones, "No resource is in that zone. Correct the zone, or leave it blank.")
    if day.settings(UpliftSettings).method == "deviation":
        return "No payer there deviated from its day-ahead position. Choose another uplift.method."
    return (
        "Put a load in that zone, or leave the zone blank."
        if zone
        else 'Add the loads, or set scope = "portfolio".'
    )


def explain_cost(inquiry: Inquiry) -> Explanation:
    line = inquiry.line
    rows = inquiry.rows(
        "uplift_costs", participant=line.participant, description=line.description, zone=line.zone
    )
    row = min(named_rows(rows), key=lambda row: abs(Accrual.of(row, inquiry.day).cents - line.amount_cents))
    if (accrual := Accrual.of(row, inquiry.day)).days > 1:
        return Explanation(
            f"the day's part of {decimal_text(row.amount)}", [accrual.term(line.description, row)]
        )
    term = Term(line.description, Fraction(row.amount, MICRO), "as given", [source_of(row)])
    return Explanation(f"the amount given: {decimal_text(row.amount)}", [term])


def report(day: Day, ledger: Ledger) -> Iterator[Section]:
    paid, borne = _payments(ledger), ledger.lines(CODE)
    if paid.empty:
        return
    paid = paid.assign(
        unit=np.where(paid["resource"] == "", paid["description"], paid["resource"]),
        payment=rename_texts(paid["charge"], ledger.title).astype(str),
        zone=np.where(paid["zone"] == "", "System-wide", paid["zone"]),
    )
    by_unit = paid.groupby(["unit", "participant", "payment", "zone"], as_index=False)[["amount_cents"]].sum()
    yield Section(
        "Uplift by unit", "", by_unit.sort_values("amount_cents", ascending=False, kind="stable"), total=True
    )
    yield Section(
        "Uplift by zone", "", paid.groupby("zone", as_index=False)[["amount_cents"]].sum(), total=True
    )
    if len(borne):
        yield _rates(day, borne)


def _rates(day: Day, borne: pd.DataFrame) -> Section:
    method, rows = day.settings(UpliftSettings).method, day.resources.rows_of(borne["resource"])
    classes = np.char.capitalize(np.char.replace(np.asarray(day.resources["kind"], str)[rows], "_", " "))
    if method.startswith("ramsey"):
        classes = np.char.add("Load, elasticity ", (elasticities(day)[rows] / MICRO).astype(str))
    borne = borne.assign(zone=np.where(borne["zone"] == "", "System-wide", borne["zone"]), payers=classes)
    table = borne.groupby(["zone", "payers"], as_index=False).agg(
        MWh=("quantity", "sum"), paid_cents=("amount_cents", "sum")
    )
    table["paid_cents"] *= -1
    table["$/MWh"] = table["paid_cents"] / 100 / table["MWh"]
    return Section("Who bore the uplift", f"Each zone's uplift is split by {_UNITS[method]}.", table)


@hookimpl
def settle_tables() -> list[Table]:
    columns = (
        PARTICIPANT,
        Column("description", "text", "What the payment is for"),
        Column(
            "amount", "number", "The amount paid to the participant", unit="$", aliases=("cost", "payment")
        ),
        replace(ZONE, about="If given, only the payers in this zone pay for the cost"),
        replace(
            PER,
            required=False,
            about="The time that the amount covers. Blank means one day. `period` means the row's own dates",
        ),
    )
    key = ("participant", "description", "zone")
    about = "Out-of-market payments, such as black start or voltage support."
    return [
        Table(
            "uplift_costs",
            about,
            columns,
            (*key, "amount"),
            check=_check_costs,
            patch_key=key,
            dated_by="per",
        )
    ]


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [UpliftSettings]


@hookimpl
def settle_rules() -> list[Rule | PoolShare]:
    cost = Charge(
        "OUT_OF_MARKET", "Out-of-market payment", "uplift", "The amount agreed for the service", explain_cost
    )
    formula = "The zone's uplift x your weight / all payers' weight"
    share = _UpliftShare(
        CODE, "Share of uplift", "uplift", formula, weights=_weights, per="zone", remedy=_remedy
    )
    return [Rule(out_of_market, [cost]), share]


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(report, place=30)]


def _notes(before: Day, result: Settlement) -> Iterator[Note]:
    """Comparing Ramsey with plain MWh shows nothing if no load has an elasticity of its own."""
    for setting, plain in (("uplift.method", "load_ratio"), ("dpa.allocation", "mwh")):
        compared = {before.setting(setting), result.given.setting(setting)}
        if compared == {"ramsey", plain} and are_all_equal(result.given):
            yield Note(SAME_AS_LOAD_RATIO, "equal_elasticities")


@hookimpl
def settle_comparisons() -> list[Comparison]:
    return [Comparison(_notes)]
