"""What must hold on any day."""

import tempfile
from decimal import ROUND_HALF_UP, Decimal, localcontext

import pandas as pd
from generated import BUYERS, RandomDay
from helpers import cents_by, many_in_ci
from hypothesis import given, settings, strategies as st

import settle
from settle.base.alerts import CORE_ALERTS
from settle.plugin import settle_in_memory

days = st.integers(0, 10**6).map(RandomDay)
rules = st.fixed_dictionaries(
    {
        "energy.pool": st.sampled_from(["net", "gross"]),
        "make_whole.method": st.sampled_from(["offer_cost", "dpa"]),
        "dpa.conditioning": st.sampled_from(["hourly", "uniform"]),
        "uplift.method": st.sampled_from(["ramsey", "load_ratio", "deviation"]),
    }
)
POOLS = {
    "reserve": ("DA_RESERVE", "RT_RESERVE", "RESERVE_CHARGE"),
    "dr": ("DR_RESERVE", "DR_REBATE"),
    "uplift": ("DA_MAKE", "RT_MAKE", "OUT_OF", "UPLIFT"),
    "dpa": ("DPA",),
    "energy": ("",),
}


def in_cents(dollars):
    return int((dollars * 100).quantize(Decimal(1), ROUND_HALF_UP))


def integral(source, hour, resource, quantities, prices):
    """MW x price x seconds, in Decimal."""
    return sum(
        Decimal(held["mw"]) * Decimal(price["lmp"]) * max(0, min(end, last) - max(start, first))
        for held, start, end in source.overlaps(quantities, hour, resource=resource["resource"])
        for price, first, last in source.overlaps(prices, hour, location=resource["location"])
    ) * Decimal(-1 if resource["kind"] in BUYERS else 1)


@given(days, rules)
def test_every_pool_adds_up_to_zero(source, chosen):
    sums = dict.fromkeys(POOLS, 0)
    for code, cents in cents_by(settle_in_memory(source.day(chosen)).lines, "charge").items():
        sums[next(pool for pool, starts in POOLS.items() if code.startswith(starts))] += cents
    assert sums == dict.fromkeys(POOLS, 0)


@given(days, rules)
def test_gross_equals_net_for_each_participant(source, chosen):
    net, gross = (
        settle_in_memory(source.day(chosen | {"energy.pool": pool})).lines for pool in ("net", "gross")
    )
    assert cents_by(net, "participant") == cents_by(gross, "participant")
    assert "RT_ENERGY" in set(gross["charge"]) - set(net["charge"])


@given(days, rules)
def test_shuffled_rows_change_nothing(source, chosen):
    pd.testing.assert_frame_equal(
        settle_in_memory(source.day(chosen)).lines, settle_in_memory(source.day(chosen, shuffled=True)).lines
    )


@given(days)
def test_priced_lines_equal_a_decimal_computation(source):
    ours = cents_by(settle_in_memory(source.day()).lines, "resource", "charge", "hour")
    with localcontext(prec=60):
        for resource in source.resources:
            for hour in range(source.hours):
                sold = integral(source, hour, resource, "da_awards", "da_prices")
                metered, bought = (
                    integral(source, hour, resource, table, "rt_prices")
                    for table in ("rt_meter", "da_awards")
                )
                assert ours.get((resource["resource"], "DA_ENERGY", hour), 0) == in_cents(sold / 3600)
                assert ours.get((resource["resource"], "RT_IMBALANCE", hour), 0) == in_cents(
                    (metered - bought) / 3600
                )


@given(days, st.sampled_from(["offer_cost", "dpa"]))
def test_no_virtual_bears_ramsey_uplift_or_a_dpa_charge(source, method):
    lines = settle_in_memory(source.day({"make_whole.method": method})).lines
    bearers = set(lines["resource"][lines["charge"].isin(["UPLIFT_CHARGE", "DPA_CHARGE"])])
    assert bearers
    assert not bearers & {"R8", "R9"}


def curve_value(source, name, hours):
    """The area under a resource's curve, up to its day-ahead MW, in these hours."""
    blocks = [
        (Decimal(row["mw"]), Decimal(row["price"]))
        for row in source.rows["offers"]
        if row["resource"] == name
    ]
    lows, tops = [0, *(top for top, _ in blocks[:-1])], [*(top for top, _ in blocks[:-1]), 10**6]
    return sum(
        max(0, min(Decimal(row["mw"]), top) - low) * price * (end - start)
        for hour in hours
        for row, start, end in source.overlaps("da_awards", hour, resource=name)
        for low, top, (_, price) in zip(lows, tops, blocks, strict=True)
    ) / Decimal(3600)


@given(days, st.sampled_from(["hourly", "uniform"]), st.sampled_from([0, 10, 1000, 10**6]))
def test_after_dpa_no_protected_resource_has_lost_money(source, conditioning, penalty):
    day = source.day({"make_whole.method": "dpa", "dpa.conditioning": conditioning, "dpa.penalty": penalty})
    ours, hours = cents_by(settle_in_memory(day).lines, "resource", "charge"), range(source.hours)
    worth = {"R8": -curve_value(source, "R8", hours), "R9": curve_value(source, "R9", hours)}
    for name in ("R0", "R1"):
        awards = [part for hour in hours for part in source.overlaps("da_awards", hour, resource=name)]
        worth[name] = sum(9000 * Decimal(row["mw"]) * (end - start) for row, start, end in awards) / 3600
    for unit, run in zip(source.rows["units"], source.rows["commitments"][::2], strict=True):
        began = int((pd.Timestamp(run["start"]) - source.start).total_seconds())
        fixed = Decimal(unit["no_load_cost"]) * (source.hours * 3600 - max(began, 0)) / 3600
        worth[unit["resource"]] = (
            -curve_value(source, unit["resource"], hours)
            - fixed
            - Decimal(unit["startup_cost"]) * (began >= 0)
        )
    for name, dollars in worth.items():
        codes = ("DA_ENERGY", "DA_RESERVE", "DPA_PRICE", "DPA_PAYMENT", "DPA_CHARGE")
        assert in_cents(dollars) + sum(ours.get((name, code), 0) for code in codes) >= 0


@settings(max_examples=many_in_ci(3, 8))
@given(days, rules)
def test_every_stored_line_is_explained_and_recomputes(source, chosen):
    with tempfile.TemporaryDirectory() as store:
        run = settle.run(source.day(chosen), store=store, accept=CORE_ALERTS)  # the numbers are random
        explained = [line for name in run.totals()["participant"] for line in settle.explain(run, name)]
        assert len(explained) == len(run.lines())
        assert all(line.agrees for line in explained)
        assert settle.verify(run).ok
