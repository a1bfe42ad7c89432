"""Amounts weighted by fractions are rounded once, however large they are."""

from fractions import Fraction

import numpy as np

from settle.base.money import HOUR, MICRO, Exact


def test_half_a_cent_goes_away_from_zero():
    cents = Exact.of_cents(np.array([[1, 1], [-1, -1], [1, 7]]))
    tops, bottoms = np.array([[1, 1], [1, 1], [1, 0]]), np.array([[3, 6], [3, 6], [3, 1]])
    assert cents.weighted_cents(tops, bottoms).tolist() == [1, -1, 0]


def test_large_amounts_agree_with_fractions():
    random = np.random.default_rng(11)
    energy, price = random.integers(1, 10**13, (20, 24)), random.integers(1, 10**10, (20, 24))
    bottoms = random.integers(1, HOUR, (20, 24))
    tops = random.integers(0, bottoms + 1)
    wanted = [
        int(
            sum(Fraction(100 * e * p * t, b * MICRO * MICRO * HOUR) for e, p, t, b in zip(*row, strict=True))
            + Fraction(1, 2)
        )
        for row in zip(energy.tolist(), price.tolist(), tops.tolist(), bottoms.tolist(), strict=True)
    ]
    assert Exact.product(energy, price).weighted_cents(tops, bottoms).tolist() == wanted
