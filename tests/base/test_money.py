from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from settle.plugin.arrays import MWH, Exact, millionths, split_cents

MOST = 10**12


@pytest.mark.parametrize(
    ("mw", "price", "cents"),
    [
        (0.1, 10.05, 101),
        (-0.1, 10.05, -101),
        (0.1, 26.75, 268),
        (0.1, 10.049999, 100),
        (1e6, -1e6, -(10**14)),
    ],
)
def test_an_hour_is_rounded_once_half_away_from_zero(mw, price, cents):
    assert Exact.product(millionths(np.array([mw])) * 3600, millionths(price)).cents().tolist() == [cents]


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(-MOST, MOST), st.integers(-MOST, MOST), st.integers(1, 300)),
        min_size=1,
        max_size=12,
    )
)
def test_sums_are_exact_up_to_the_limits(rows):
    mw, price, seconds = np.array(rows).T
    exact = Fraction(sum(a * b * c for a, b, c in rows), 10**6 * MWH)
    total = Exact.product(mw * seconds, price).sum()
    assert total.exact_sum() == exact
    assert total.cents()[0] == int(abs(exact) * 100 + Fraction(1, 2)) * (1 if exact > 0 else -1)


def test_odd_cents_go_to_the_largest_remainders_and_ties_to_the_first():
    assert split_cents(10_000, np.array([1, 1, 1])).tolist() == [3334, 3333, 3333]
    assert split_cents(-10, np.array([1, 0, 2, 4])).tolist() == [-1, 0, -3, -6]


@settings(max_examples=300)
@given(
    st.integers(-(10**15), 10**15),
    st.one_of(
        *(st.lists(st.integers(0, most), min_size=1, max_size=9) for most in (5, 10**16, 10**40))
    ).filter(any),
)
def test_a_split_adds_up_and_is_the_largest_remainder_one(total, weights):
    whole, remainders = zip(*(divmod(abs(total) * weight, sum(weights)) for weight in weights), strict=True)
    lucky = sorted(range(len(weights)), key=lambda index: -remainders[index])[: abs(total) - sum(whole)]
    parts = split_cents(total, np.array(weights, object)).tolist()
    assert sum(parts) == total
    assert [abs(part) for part in parts] == [cents + (index in lucky) for index, cents in enumerate(whole)]
