"""Charges by settlement interval, and scaling. Every amount is worked by hand."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import DAY, cents_by, frame, giving, refused
from hypothesis import given, strategies as st

import settle
from settle import plugin
from settle.base.ratios import Ratios
from settle.plugin import IntervalCharge, Intervals, PoolShare, Price, PricedCharge, Quantity

QUARTERS = ("00:00", "00:15", "00:30", "00:45")
# A takes 3, 1, 1 and 1 MWh, and B takes 1, 9, 9 and 9.
METER = {"A": (12, 4, 4, 4), "B": (4, 36, 36, 36), "G": (16, 40, 40, 40)}
TABLES = {
    "resources": "resource,participant,kind,location; A,Ann,load,N; B,Bob,load,N; G,Gil,generator,N",
    "rt_meter": "resource,interval_start,mw;"
    + ";".join(
        f"{name},{time},{mw}" for name, own in METER.items() for time, mw in zip(QUARTERS, own, strict=True)
    ),
    "rt_prices": "location,interval_start,lmp;"
    + ";".join(
        f"{node},{time},{lmp}"
        for node in ("N", "HUB")
        for time, lmp in zip(QUARTERS, (10.005, 20.005, 30, 40), strict=True)
    ),
}
TRADES = plugin.Table(
    "trades", "", (plugin.PARTICIPANT, plugin.LOCATION, plugin.MW), ("participant", "location"), "RT"
)


def hooks(*charges):
    things = {
        "rules": charges,
        "tables": [TRADES],
        "tariffs": [plugin.Tariff("t", "", tables=["rt_meter", "rt_prices"])],
    }
    return {
        "t": SimpleNamespace(
            **{f"settle_{name}": plugin.hookimpl(giving(own)) for name, own in things.items()}
        )
    }


def run(*charges, scope="portfolio", **tables):
    config = DAY | {"hours": 1, "rt_minutes": 15, "tariff": "t", "scope": scope, "markets": ["RT"]}
    frames = {name: frame(text) for name, text in (TABLES | tables).items()}
    stored = settle.run(settle.make_day(config, frames, plugins=hooks(*charges)))
    names = stored.totals()["participant"]
    assert all(line.agrees for name in names for line in settle.explain(stored, name))
    return stored


def by_interval(formula, code="X"):
    def amount(day, ledger):
        each = Intervals(day, 15)
        return formula(each, each.mwh(Quantity.of(day, "rt_meter")))

    return IntervalCharge(code, code, "p", "", amount=amount)


def cents(*charges, **options):
    return cents_by(run(*charges, **options).lines(), "participant")


@pytest.mark.parametrize(
    ("formula", "ann"),
    [
        # 30.015 and 20.005 each round up; the hour's 120.02 would not.
        (lambda each, mwh: mwh * each.price("RT"), 3002 + 2001 + 3000 + 4000),
        (lambda each, mwh: -mwh * each.price("RT"), -12003),
        (lambda each, mwh: plugin.lesser(mwh, 2) + plugin.greater(mwh, 2.5), 500 + 3 * 350),
        (lambda each, mwh: abs(2 - mwh) * 10 + (mwh - 2).sign(), 1100 + 3 * 900),
        (lambda each, mwh: 1 / mwh, 33 + 300),
        (lambda each, mwh: (1 / mwh).rounded(1), 30 + 300),
        (
            lambda each, mwh: plugin.choose(
                ((mwh > 2) | (mwh < 0), 7), (each.where("kind", "load") & ~(mwh == 0), 5), otherwise=1
            ),
            2200,
        ),
        (
            lambda each, mwh: sum(
                band * rate for band, rate in zip(mwh.bands(0.5, 2), (1, 10, 100), strict=True)
            ),
            11550 + 3 * 550,
        ),
        (
            lambda each, mwh: plugin.look_up(mwh, {(None, 0): [0], 1: [4], (2, None): [mwh * 2]})[0],
            600 + 3 * 400,
        ),
        (lambda each, mwh: each.column("resources", "elasticity").otherwise(mwh), 600),
        (lambda each, mwh: each.price("RT", "loss") * (mwh - mwh) + 1, 400),
    ],
)
def test_a_formula_is_worked_out_and_rounded_in_each_interval(formula, ann):
    assert cents(by_interval(formula))["Ann"] == ann


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (lambda each, mwh: each.price("RT", "loss") * mwh, "DataFrame rt_prices, row 2, column loss"),
        (lambda each, mwh: 1 / (mwh - 1), "for A at 2026-07-15 00:15 EDT, the tariff's formula divides by 0"),
        (lambda each, mwh: plugin.look_up(mwh.named("MWh"), {(0, 2): [1]})[0], "no rate where MWh is 3"),
        (lambda each, mwh: min(mwh, 2), "Use choose, lesser"),
        (lambda each, mwh: each.where("kind", "lod"), "Did you mean 'load'"),
        (lambda each, mwh: each.column("rt_meter", "mwh"), "Did you mean 'mw'"),
        (lambda each, mwh: each.column("da_awards", "mw"), "does not list it"),
        (lambda each, mwh: mwh + Intervals(each._day, 30).price("RT"), "different Intervals"),
        (lambda each, mwh: Intervals(each._day, 30).price("RT"), "changes within an interval"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(formula, words):
    refused(lambda: run(by_interval(formula)), words)


def test_a_pool_is_shared_in_each_interval_and_a_backup_recomputes_it():
    cost = by_interval(
        lambda each, mwh: each.where("kind", "generator") * plugin.look_up(mwh, {4: [250], 10: [1]})[0]
    )
    share = PoolShare(
        "S", "S", "p", "", weights=lambda day, _: Quantity.physical(day), per="interval", minutes=15
    )
    stored = run(cost, share, scope="market")
    # Ann has 3/4 of the first quarter's 250, and a tenth of each later 1.
    assert cents_by(stored.lines(), "participant") == {"Ann": -18750 - 30, "Bob": -6250 - 270, "Gil": 25300}
    assert [term.amount for term in settle.explain(stored, "Ann", charge="S")[0].terms] == [
        -187.5,
        *[Fraction(-1, 10)] * 3,
    ]
    page, backup = settle.statement(stored, "out", participant="Ann", formats="json,backup")
    assert '"own_weight": 6.0' in page.read_text()
    mine = settle.run(backup, store="mine", plugins=hooks(cost, share))
    assert (mine.manifest.given, cents_by(mine.lines(), "participant")) == ([], {"Ann": -18780})
    assert settle.reconcile(mine, backup).ok


@pytest.mark.parametrize(
    ("per", "options", "words"),
    [
        ("day", {"per": "hour"}, "X has daily lines"),
        ("hour", {"per": "interval", "minutes": 15}, "X is not settled in the same or shorter intervals"),
    ],
)
def test_a_share_cannot_be_finer_than_what_it_shares(per, options, words):
    cost = PricedCharge("X", "X", "p", "", amount=lambda day, _: Quantity.physical(day) * 1, per=per)
    share = PoolShare("S", "S", "q", "", weights=lambda day, _: Quantity.physical(day), of=["X"], **options)
    refused(lambda: run(cost, share, scope="market"), words)


@pytest.mark.parametrize(
    ("amount", "mwh"),
    [
        (lambda load, price: load * (price * 1.02), 6),
        (lambda load, price: load.scaled(1.02) * price, 6.12),
        (lambda load, price: 1.02 * (load * price), 6),
        (lambda load, price: load * (price * 2.04 - price * 0.02 - price), 6),
    ],
)
def test_a_quantity_a_price_or_an_amount_can_be_scaled(amount, mwh):
    charge = PricedCharge(
        "X", "X", "p", "", amount=lambda day, _: amount(Quantity.physical(day), Price.energy(day, "RT"))
    )
    (line,) = run(charge).lines("Ann").itertuples()
    assert (line.amount_cents, line.quantity) == (12242, mwh)  # 120.02 x 1.02 = 122.4204


def test_a_participant_can_hold_a_quantity_at_a_location():
    def quarterly(day, ledger):
        each = Intervals(day, 15, holders="trades")
        return each.mwh(Quantity.of(day, "trades")) * each.price("RT")

    hourly = PricedCharge(
        "H", "H", "p", "", amount=lambda day, _: Quantity.of(day, "trades") * Price.energy(day, "RT")
    )
    trades = "participant,location,interval_start,minutes,mw; Tom,HUB,00:00,30,4; Tom,N,00:45,15,-8"
    stored = run(hourly, IntervalCharge("Q", "Q", "p", "", amount=quarterly), trades=trades)
    assert cents_by(stored.lines(), "resource", "charge", "description") == {
        ("", "H", "HUB"): 3001,
        ("", "Q", "HUB"): 1001 + 2001,
        ("", "H", "N"): -8000,
        ("", "Q", "N"): -8000,
    }


def test_a_mistyped_kind_is_an_error():
    charge = PricedCharge("X", "X", "p", "", amount=lambda day, _: Quantity.physical(day, "generation") * 1)
    refused(lambda: run(charge), "no kind 'generation'", "Did you mean 'generator'")


@given(
    st.lists(st.tuples(*[st.integers(-(10**18), 10**18)] * 3), min_size=1, max_size=4), st.integers(1, 10**12)
)
def test_ratios_equal_fractions_however_large(rows, bottom):
    a, b, c = (Ratios.whole(np.array([column]), bottom) for column in zip(*rows, strict=True))
    found = (a * b + -(a * c.inverse())).summed(np.array([0]))
    wanted = sum(Fraction(x * y, bottom**2) - (Fraction(x, z) if z else 0) for x, y, z in rows)
    assert Fraction(int(found.top[0, 0]), int(found.bottom[0, 0])) == wanted
    assert abs(Fraction(int(found.rounded(2).top[0, 0]), 100) - wanted) <= Fraction(1, 200)
