"""`settle compare`: the day settled under each pricing method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import (
    Chart,
    Day,
    Findings,
    Ledger,
    Problems,
    Section,
    Settlement,
    refusal,
    report_progress,
    settle_in_memory,
)
from settle.plugin.arrays import Floats, map_texts
from settle.plugin.wording import code_of, did_you_mean

from ..shared.periods import load_weighted
from .methods import METHODS
from .opportunity import check_measurable, settled_prices, uplift_at

ALL = ("given", *METHODS, "dpa")
_MOST_BARS = 8
_UPLIFTS = {
    "make_whole": "Make-whole",
    "lost_opportunity": "Lost opportunity",
    "network_uplift": "Network uplift",
}


@dataclass(frozen=True)
class Outcome:
    """One method's prices by location, and its money in cents."""

    prices: dict[str, list[float]]
    mean_price: Floats
    make_whole: int
    lost_opportunity: int
    network_uplift: int
    load_pays: int
    nets: pd.Series
    solver: dict[str, Any]
    warnings: list[str]
    remarks: list[str]

    def data(self) -> dict[str, Any]:
        money = {name: getattr(self, name) / 100 for name in (*_UPLIFTS, "load_pays")}
        return {"prices": self.prices} | money | {"participants": (self.nets / 100).to_dict()} | self.solver


def _settled(day: Day, method: str) -> Settlement:
    settings = {"pricing.method": method if method in METHODS else "given"}
    if day.setting("pricing.reserves"):
        settings["pricing.reserves"] = "held"
    if day.setting("make_whole.method"):
        settings["make_whole.method"] = "dpa" if method == "dpa" else "offer_cost"
    return settle_in_memory(
        day.with_settings({name: value for name, value in settings.items() if day.setting(name) != value})
    )


def _network_uplift(ledger: Ledger) -> float:
    """The rent that is lost where cleared flows stay below limits that have a price, in dollars."""
    limits = ledger.working("pricing_constraints")
    if limits is None:
        return 0.0
    return float((limits["dual"] * (limits["limit_mw"] - limits["cleared_mw"])).abs().sum())


def _outcome(day: Day, method: str) -> Outcome:
    result, problems = _settled(day, method), Problems(day.clock)
    check_measurable(result.day, problems)
    problems.raise_any()
    uplift, prices = uplift_at(result.day, result.ledger), settled_prices(result.day, result.ledger)
    lines, solver = result.lines, result.ledger.working("pricing_solver")
    loads = day.resources.names[day.resources.of_kind("load")]
    of_load = lines["resource"].isin(loads) & ~map_texts(
        lines["charge"], lambda code: code.startswith(("FTR_", "CONTRACT_"))
    )
    nets = lines.groupby("participant")["amount_cents"].sum()
    return Outcome(
        dict(zip(result.day.prices("DA").locations, prices.round(6).tolist(), strict=False)),
        load_weighted(day, prices[result.day.price_rows("DA")]),
        round(100 * float(uplift.make_whole.sum())),
        round(100 * float(uplift.lost_opportunity.sum())),
        round(100 * _network_uplift(result.ledger)),
        -int(lines["amount_cents"][of_load].sum()),
        nets.set_axis(nets.index.astype("str")),
        {} if solver is None else {name: solver[name].iloc[0] for name in solver.columns if name != "method"},
        result.books.warnings,
        result.books.remarks,
    )


def compare(day: Day, methods: Sequence[str] = ()) -> Findings:
    wanted = list(
        dict.fromkeys(word.strip().lower() for text in methods for word in text.split(","))
    ) or list(ALL)
    for method in wanted:
        if method not in ALL:
            raise refusal(
                "there is no such method", did_you_mean(method, ALL), option="methods", value=method
            )
    if not day.settles("DA") or day.config.scope != "market":
        raise refusal(
            "compare needs the whole day-ahead market", 'It cannot be used with scope = "portfolio".'
        )
    outcomes, needed = {}, list(dict.fromkeys(["given", *wanted]))
    for done, method in enumerate(needed):
        report_progress(f"Settling under {method}", done, len(needed))
        outcomes[method] = _outcome(day, method)
    shown = {method: outcomes[method] for method in wanted}
    warnings = dict.fromkeys(
        text for each in shown.values() for text in each.warnings if code_of(text) != "unused_setting"
    )
    return Findings(
        "Pricing methods compared",
        [
            _totals(shown, len(day.table("constraints")) > 0),
            _prices(day, shown),
            _participants(outcomes["given"], shown),
        ],
        {method: outcome.data() for method, outcome in shown.items()},
        list(warnings),
        {"Market": day.config.market, "Operating day": str(day.config.operating_day)},
    )


def _totals(outcomes: dict[str, Outcome], has_network: bool) -> Section:
    parts = [name for name in _UPLIFTS if has_network or name != "network_uplift"]
    cents = pd.DataFrame({name: [getattr(each, name) for each in outcomes.values()] for name in parts})
    cents = cents.assign(
        total_uplift=cents.sum(axis=1), load_pays=[each.load_pays for each in outcomes.values()]
    )
    table = cents.add_suffix("_cents")
    table.insert(0, "method", list(outcomes))
    charts = [
        Chart(
            "rows",
            title,
            "$",
            {title: (cents[name] / 100).tolist()},
            list(outcomes),
            apart=name == "load_pays",
        )
        for name, title in (_UPLIFTS | {"load_pays": "What load pays"}).items()
        if name in cents
    ]
    text = (
        "Uplift is measured at each method's day-ahead prices, and covers both buyers and sellers. "
        "What load pays is the total of all its lines, including uplift."
    )
    if has_network:
        text += (
            " Network uplift is each limit's price times the capacity that the cleared flow leaves "
            "unused. The given prices include no prices for limits, so the methods given and dpa show no "
            "network uplift."
        )
    text = " ".join([text, *(remark for each in outcomes.values() for remark in each.remarks)])
    return Section("Uplift by method", text, table, charts)


def _prices(day: Day, outcomes: dict[str, Outcome]) -> Section:
    means = {method: each.mean_price.round(2).tolist() for method, each in outcomes.items()}
    chart = Chart("steps", "Load-weighted day-ahead price", "$/MWh", means, day.clock.labels)
    return Section(
        "Prices by hour",
        "Load-weighted day-ahead prices, in $/MWh.",
        pd.DataFrame({"hour_ending": day.clock.labels} | means),
        [chart],
    )


def _participants(given: Outcome, outcomes: dict[str, Outcome]) -> Section:
    nets = pd.DataFrame(
        {method: each.nets.astype("Int64") for method, each in ({"given": given} | outcomes).items()}
    )
    nets = nets.fillna(0).astype(np.int64)
    gains = nets.drop(columns="given").sub(nets["given"], axis=0)
    order = gains.abs().max(axis=1).sort_values(ascending=False, kind="stable").index
    table = pd.concat([nets["given"].rename("net_as_given"), gains], axis=1).loc[order].add_suffix("_cents")
    charts = []
    for method in gains.columns:
        largest = gains[method][gains[method] != 0].sort_values(key=abs, ascending=False)[:_MOST_BARS]
        if len(largest):
            charts.append(
                Chart(
                    "rows",
                    f"Gains and losses under {method}",
                    "$",
                    {method: (largest / 100).tolist()},
                    list(largest.index),
                )
            )
    text = "Each participant's net amount at the given prices, and its gain or loss under each method."
    return Section("Participants", text, table.rename_axis("participant").reset_index(), charts, total=True)
