"""`settle compare`: some days settled under each pricing method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import Chart, Day, Findings, Problems, Section, refusal, report_progress
from settle.plugin.wording import code_of, did_you_mean

from ..shared.elasticities import SAME_AS_LOAD_RATIO, are_all_equal
from ..shared.periods import Periods, load_weighted, period_hours
from .difference import alert_known_differences, load_difference_cents
from .methods import METHODS
from .outcomes import Outcome, outcome_of

ALL = ("given", *METHODS, "dpa")
_MOST_BARS = 8
# By their keys in JSON.
_UPLIFTS = {
    "make_whole_paid": "Make-whole paid",
    "make_whole": "Avoidable loss",
    "lost_opportunity": "Lost opportunity",
    "network_uplift": "Network uplift",
}
_TITLES = {
    "given": "Given",
    "lmp": "LMP",
    "elmp": "ELMP",
    "aic": "AIC",
    "convex_hull": "Convex hull",
    "dpa": "DPA",
}


def _named(methods: Sequence[str]) -> list[str]:
    words = (word.strip().lower() for text in methods for word in text.split(","))
    wanted = list(dict.fromkeys(words)) or list(ALL)
    for method in wanted:
        if method not in ALL:
            remedy = did_you_mean(method, ALL)
            raise refusal("there is no such method", remedy, option="methods", value=method)
    return wanted


def _baseline(method: str) -> str:
    """What a method is measured against, so that the model's difference is not put down to its rule."""
    return "lmp" if method in METHODS else "given"


def check(day: Day, problems: Problems, methods: Sequence[str] = ()) -> None:
    wanted = _named(methods)
    if not day.settles("DA") or day.config.scope != "market":
        remedy = 'It cannot be used with scope = "portfolio".'
        raise refusal("compare needs the whole day-ahead market", remedy)
    if "lmp" in map(_baseline, wanted):
        alert_known_differences(day, problems)
        load_difference_cents(day, outcome_of(day, "lmp").faced, problems)


def compare(days: Sequence[Day], methods: Sequence[str] = ()) -> Findings:
    wanted = _named(methods)
    needed = list(dict.fromkeys(["given", *map(_baseline, wanted), *wanted]))
    outcomes: dict[str, list[Outcome]] = {method: [] for method in needed}
    for number, day in enumerate(days):
        for place, method in enumerate(needed):
            report_progress(f"Settling under {method}", number * len(needed) + place, len(days) * len(needed))
            outcomes[method].append(outcome_of(day, method))
    shown = {method: outcomes[method] for method in wanted}
    cents = _totals(outcomes).loc[wanted]
    nets = _nets(outcomes)
    warnings = [text for several in shown.values() for each in several for text in each.warnings]
    first, last = days[0].config.operating_day, days[-1].config.operating_day
    when = {"Operating day": str(first)} if len(days) == 1 else {"Days": f"{first} to {last} ({len(days)})"}
    return Findings(
        "Pricing methods compared",
        [
            _uplift_section(cents, shown, days),
            _load_section(cents, days),
            _price_section(shown, days),
            _participant_section(nets, wanted),
            *_effect_sections(nets, wanted),
            _resource_section(shown),
            _location_section(shown, days),
        ],
        {method: _data(shown[method], cents.loc[method], nets[method]) for method in wanted},
        [text for text in dict.fromkeys(warnings) if code_of(text) != "unused_setting"],
        {"Market": days[0].config.market, **when},
    )


def _totals(outcomes: dict[str, list[Outcome]]) -> pd.DataFrame:
    """Cents by method, over all the days."""
    sums = {
        method: pd.DataFrame([each.cents for each in several]).sum() for method, several in outcomes.items()
    }
    cents = pd.DataFrame(sums).T
    paid = cents["load_pays"]
    baselines = paid[cents.index.map(_baseline)].to_numpy()
    return cents.assign(model_difference=baselines - paid["given"], effect_of_rule=paid - baselines)


def _nets(outcomes: dict[str, list[Outcome]]) -> pd.DataFrame:
    """Cents by participant and method, over all the days."""
    sums = {
        method: pd.concat([each.nets for each in several]).groupby(level=0).sum().astype("Int64")
        for method, several in outcomes.items()
    }
    return pd.DataFrame(sums).fillna(0).astype(np.int64).rename_axis("participant")


def _prices_in_a_row(several: list[Outcome]) -> pd.DataFrame:
    """By location, with a column for each period of each day."""
    return pd.concat([each.prices for each in several], axis=1)


def _data(several: list[Outcome], cents: Any, nets: pd.Series) -> dict[str, Any]:
    prices = _prices_in_a_row(several)
    least_exact = max(several, key=lambda each: each.solver.get("gap", 0))
    return {
        "prices": dict(zip(prices.index, prices.to_numpy().tolist(), strict=True)),
        **(cents / 100).to_dict(),
        "participants": (nets / 100).to_dict(),
        **least_exact.solver,
    }


def _money_table(cents: pd.DataFrame, *rows: str) -> pd.DataFrame:
    table = cents.rename(columns={"make_whole": "avoidable_loss"}).add_suffix("_cents")
    return table.rename_axis(list(rows)).reset_index()


def _bars(title: str, cents: pd.Series) -> Chart:
    return Chart("rows", title, "$", {title: (cents / 100).tolist()}, list(cents.index))


def _uplift_section(cents: pd.DataFrame, shown: dict[str, list[Outcome]], days: Sequence[Day]) -> Section:
    parts = ["make_whole", "lost_opportunity"]
    texts = [
        "Make-whole paid is what a run would pay. The total uplift is what buyers and sellers could have "
        "gained by choosing their own schedules at each method's day-ahead prices. Avoidable loss is the "
        "part of it that is a loss."
    ]
    if any(day.has("constraints") for day in days):
        parts.append("network_uplift")
        texts.append(
            "Network uplift is each limit's price times the capacity that the cleared flow leaves "
            "unused. The given prices include no prices for limits, so the methods given and dpa show none."
        )
    if len(days) == 1:
        texts += [remark for (each,) in shown.values() for remark in each.remarks]
    table = cents[["make_whole_paid", *parts]]
    charts = [_bars(_UPLIFTS[name], table[name].rename(_TITLES)) for name in table.columns]
    table = table.assign(total_uplift=table[parts].sum(axis=1), load_pays=cents["load_pays"])
    return Section("Uplift by method", " ".join(texts), _money_table(table, "method"), charts)


def _load_section(cents: pd.DataFrame, days: Sequence[Day]) -> Section:
    text = (
        "Load pays the total of its lines, including uplift. The model's difference is the change from the "
        "given prices to lmp, which should be small. The rest of the change is the effect of the rule."
    )
    if all(day.setting("uplift.method") == "ramsey" and are_all_equal(day) for day in days):
        text += f" {SAME_AS_LOAD_RATIO}."
    table = cents[["load_pays_before_surplus", "load_pays", "model_difference", "effect_of_rule"]]
    chart = _bars("What load pays", cents["load_pays"].rename(_TITLES))
    return Section("What load pays", text, _money_table(table, "method"), [chart])


def _price_section(shown: dict[str, list[Outcome]], days: Sequence[Day]) -> Section:
    """By period for one day, and by day for several."""
    periods = [Periods(day, "DA") for day in days]
    means = {}
    for method, several in shown.items():
        by_period = [load_weighted(own, each.faced) for own, each in zip(periods, several, strict=True)]
        means[method] = by_period[0] if len(days) == 1 else list(map(_mean_of_day, periods, by_period))
    prices = pd.DataFrame(means).round(2)
    if len(days) == 1:
        title, heading, labels = "Prices by hour", periods[0].heading, periods[0].labels
    else:
        title, heading, labels = "Prices by day", "day", [str(day.config.operating_day) for day in days]
    series = {_TITLES[method]: prices[method].tolist() for method in shown}
    axis = heading.replace("_", " ").capitalize()
    chart = Chart("steps", "Load-weighted day-ahead price", "$/MWh", series, labels, axis)
    prices.insert(0, heading, labels)
    return Section(title, "Load-weighted day-ahead prices, in $/MWh.", prices, [chart])


def _mean_of_day(periods: Periods, prices: Any) -> float:
    load = np.maximum(periods.cleared[periods.day.resources.of_kind("load")], 0).sum(0)
    return float(np.average(np.nan_to_num(prices), weights=load if load.any() else None))


def _largest_first(gains: pd.DataFrame) -> pd.Index:
    return gains.abs().max(axis=1).sort_values(ascending=False, kind="stable").index


def _participant_section(nets: pd.DataFrame, wanted: list[str]) -> Section:
    gains = nets[[method for method in wanted if method != "given"]].sub(nets["given"], axis=0)
    table = pd.concat([nets["given"].rename("net_as_given"), gains], axis=1).loc[_largest_first(gains)]
    text = "Each participant's net amount at the given prices, and its whole gain or loss under each method."
    return Section("Participants", text, _money_table(table, "participant"), total=True)


def _effect_sections(nets: pd.DataFrame, wanted: list[str]) -> list[Section]:
    """None if only the given prices were asked for."""
    gains = {"model_difference": nets["lmp"] - nets["given"]} if "lmp" in nets else {}
    gains |= {name: nets[name] - nets[_baseline(name)] for name in wanted if name != _baseline(name)}
    if not gains:
        return []
    charts = []
    for name, cents in gains.items():
        largest = cents[cents != 0].sort_values(key=abs, ascending=False)[:_MOST_BARS]
        cause = "from the model's difference" if name == "model_difference" else f"under {name}"
        if len(largest):
            charts.append(_bars(f"Gains and losses {cause}", largest))
    table = pd.DataFrame(gains)
    table = _money_table(table.loc[_largest_first(table)], "participant")
    text = "Each participant's gain or loss from the rule alone. The model's difference is shown apart."
    return [Section("The effect of each rule", text, table, charts, total=True)]


def _resource_section(shown: dict[str, list[Outcome]]) -> Section:
    parts = []
    for method, several in shown.items():
        sums = pd.concat([each.uplifts for each in several]).groupby(["resource", "participant"]).sum()
        cents = sums.round().astype(np.int64)
        cents = cents.loc[_largest_first(cents[cents.any(axis=1)])]
        table = _money_table(cents, "resource", "participant")
        table.insert(0, "method", method)
        parts.append(table)
    return Section("Uplift by resource", "Those that have any.", pd.concat(parts, ignore_index=True))


def _location_section(shown: dict[str, list[Outcome]], days: Sequence[Day]) -> Section:
    hours = np.concatenate([np.full(len(Periods(day, "DA")), period_hours(day)) for day in days])
    means = {}
    for method, several in shown.items():
        prices = _prices_in_a_row(several)
        means[method] = (prices * hours).sum(axis=1) / (prices.notna() * hours).sum(axis=1)
    table = pd.DataFrame(means).round(2).rename_axis("location").reset_index()
    return Section("Prices by location", "Each location's mean day-ahead price over time, in $/MWh.", table)
