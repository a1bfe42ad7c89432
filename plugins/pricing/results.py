"""The model's duals as tables, each price with the words that `explain` shows for it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from settle.plugin.arrays import MICRO, Ints, millionths, sorted_text_from_codes, with_blanks
from settle.plugin.wording import number_text, short_list

from .market import Prices
from .network import Network
from .settings import PricingSettings

_BINDS = 1e-6


def _sources(network: Network, prices: Prices, methods: Sequence[str], steps: Ints) -> pd.Categorical:
    texts = [
        f"{method}, with {short_list(network.constraints[binds])} binding" if binds.any() else method
        for method, binds in zip(methods, np.abs(prices.constraints.T) > _BINDS, strict=True)
    ]
    if not network.periods.day.settings(PricingSettings).losses:
        return sorted_text_from_codes(steps, texts)
    wording, words = pd.factorize(np.array(texts, object))
    codes, pairs = pd.factorize(millionths(network.losses).ravel() * len(words) + wording[steps])
    named = (divmod(pair, len(words)) for pair in pairs.tolist())
    return sorted_text_from_codes(
        codes,
        [f"{words[text]}, at a loss factor of {number_text(factor / MICRO, 6)}" for factor, text in named],
    )


def energy_table(network: Network, prices: Prices, methods: Sequence[str]) -> pd.DataFrame:
    """New energy prices. `methods` says how each period's were made."""
    periods, count = network.periods, len(network.locations)
    ids = {series: node for node, series in periods.day.prices(periods.market).ids.items()}
    places, steps = np.divmod(np.arange(count * len(periods)), len(periods))
    columns = {
        "location": sorted_text_from_codes(places, list(network.locations)),
        "location_id": sorted_text_from_codes(places, [ids.get(place, "") for place in range(count)]),
        "lmp": millionths(prices.lmp).ravel(),
        "congestion": with_blanks(millionths(prices.congestion).ravel()),
    }
    if periods.day.settings(PricingSettings).losses:
        columns["loss"] = with_blanks(millionths(prices.loss).ravel())
    return pd.DataFrame(columns | periods.timed(steps, _sources(network, prices, methods, steps)))


def constraint_table(network: Network, prices: Prices) -> pd.DataFrame:
    """Each limit in force, by period and its hour from 0. `limit_mw` is the side that binds, if one does."""
    periods = network.periods
    floored, capped = np.isfinite(network.lower), np.isfinite(network.upper)
    at = np.nonzero(floored | capped)
    lower_binds = ~capped | (floored & (prices.constraints > 0))
    columns = {
        "constraint": np.asarray(network.constraints, object)[at[0]],
        "hour": np.searchsorted(periods.day.clock.edges, periods.edges[at[1]], "right") - 1,
        "period": at[1],
        "dual": prices.constraints[at],
        "limit_mw": np.where(lower_binds, network.lower, network.upper)[at],
        "cleared_mw": network.cleared_flows[at],
        "sense": np.select([~floored, ~capped], ["at_most", "at_least"], "both")[at],
    }
    return pd.DataFrame(columns).astype({"constraint": "str", "sense": "str"})
