"""Exact money: integer cents from quantities and prices held in millionths."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from settle.base.arrays import Array, Floats, Ints

MICRO = 1_000_000
"""Millionths in one. Tables hold their numbers in millionths."""
HOUR = 3600
"""Seconds in an hour."""
MWH = MICRO * HOUR
"""Arrays hold energy in millionths of a MW x seconds; this many make a MWh."""
_CENT = MICRO * MWH // 100


@dataclass(frozen=True)
class Exact:
    """Unrounded amounts, as sums of (millionths of a MW) x (millionths of a dollar per MWh) x seconds.

    These pass 64 bits. Each is therefore held twice: as a float, which is right to far less than a
    cent, and as an integer that wraps around, which gives the float's error exactly.
    """

    near: Floats
    wrapped: Ints

    @staticmethod
    def product(left: Array, right: Array | int) -> "Exact":
        """The product of two whole-number arrays whose units multiply to the ones above."""
        return Exact(np.multiply(left, right, dtype=np.float64), np.multiply(left, right, dtype=np.int64))

    @staticmethod
    def of_cents(cents: Array) -> "Exact":
        """From whole cents."""
        return Exact.product(cents, _CENT)

    @staticmethod
    def zeros(shape: Any) -> "Exact":
        """No money, in this shape."""
        return Exact(np.zeros(shape), np.zeros(shape, np.int64))

    def __add__(self, other: "Exact") -> "Exact":
        return Exact(self.near + other.near, self.wrapped + other.wrapped)

    def __sub__(self, other: "Exact") -> "Exact":
        return Exact(self.near - other.near, self.wrapped - other.wrapped)

    def __mul__(self, factor: Array | int) -> "Exact":
        return Exact(self.near * factor, self.wrapped * factor)

    def __getitem__(self, index: Any) -> "Exact":
        return Exact(self.near[index], self.wrapped[index])

    def sum(self, axis: int | None = None) -> "Exact":
        """The sums along one axis, or of everything."""
        return Exact(np.atleast_1d(self.near.sum(axis)), np.atleast_1d(self.wrapped.sum(axis)))

    def runs(self, firsts: Array, axis: int = 1) -> "Exact":
        """Sums over the runs of columns, or rows, that begin at `firsts`."""
        if len(firsts) == self.near.shape[axis]:
            return self
        return Exact(np.add.reduceat(self.near, firsts, axis), np.add.reduceat(self.wrapped, firsts, axis))

    def grouped(self, groups: Array, count: int) -> "Exact":
        """Sums the rows into `count` groups."""
        sums = Exact.zeros((count, *self.near.shape[1:]))
        np.add.at(sums.near, groups, self.near)
        np.add.at(sums.wrapped, groups, self.wrapped)
        return sums

    def placed(self, rows: Array, count: int) -> "Exact":
        """These amounts as the given rows of `count`, with zero in the others."""
        whole = Exact.zeros((count, *self.near.shape[1:]))
        whole.near[rows], whole.wrapped[rows] = self.near, self.wrapped
        return whole

    def dollars(self) -> Floats:
        """As floats, for showing."""
        return self.near / (100 * _CENT)

    def exact_sum(self) -> Fraction:
        """All the amounts together, in dollars, with no rounding."""
        total = self.sum()
        cents = total.cents()
        rest = total.wrapped - cents * _CENT
        return Fraction(int(cents[0]) * _CENT + int(rest[0]), 100 * _CENT)

    def cents(self) -> Ints:
        """Rounded once, half away from zero."""
        guess = np.rint(self.near / _CENT).astype(np.int64)
        # Half a cent is added for a positive amount, and just under half for a negative one.
        error = self.wrapped - guess * _CENT + (_CENT // 2 - (self.near < 0))
        rounded: Ints = guess + error // _CENT
        return rounded

    def whole_numbers(self) -> Array:
        """The amounts as Python integers, which have no limit."""
        cents = self.cents()
        return np.asarray(cents.astype(object) * _CENT + (self.wrapped - cents * _CENT).astype(object))

    def scaled(self, factor: Fraction) -> "Exact":
        """Times a fraction. What that leaves below the unit is cut off, so it cannot pass for a half cent."""
        tops = self.whole_numbers() * factor.numerator
        whole = np.abs(tops) // factor.denominator * np.sign(tops)
        return Exact(whole.astype(float), (whole % 2**64).astype(np.uint64).view(np.int64))

    def weighted_cents(self, tops: Ints, bottoms: Ints) -> Ints:
        """Each row's sum of amount x top / bottom, rounded once."""
        cents = (self * (tops == bottoms)).sum(1).cents()
        rows = np.flatnonzero(((tops != bottoms) & (tops != 0)).any(1))
        if len(rows):
            common = np.lcm.reduce(bottoms[rows].astype(object), 1)
            weights = common[:, None] // bottoms[rows] * tops[rows]
            cents[rows] = _divided((self[rows].whole_numbers() * weights).sum(1), common * _CENT)
        return np.asarray(cents)


def _divided(tops: Array, bottoms: Array) -> Ints:
    """Quotients of Python integers, half away from zero. The bottoms are positive."""
    sizes = ((2 * np.abs(tops) + bottoms) // (2 * bottoms)).astype(np.int64)
    return np.asarray(np.where(tops < 0, -sizes, sizes))


def split_cents(total_cents: int, weights: Array) -> Ints:
    """Splits an amount by whole-number weights, given in order of name.

    Everyone gets the whole cents of the exact share. The cents left go to the largest remainders,
    ties to the first.
    """
    parts, holders = np.zeros(len(weights), np.int64), np.flatnonzero(weights)
    weights = weights[holders]
    amount, whole_weight = abs(int(total_cents)), sum(weights.tolist())
    if amount == 0:
        return parts
    if whole_weight <= 0 or weights.min() < 0:
        raise ValueError("a split needs weights that are not negative and not all zero")
    if whole_weight < 2**60 and amount < 2**48:
        weights = weights.astype(np.int64)
        guess = (weights * (amount / whole_weight)).astype(np.int64)
        carry, remainders = np.divmod(weights * amount - guess * whole_weight, whole_weight)
        shares = guess + carry
    else:
        products = weights.astype(object) * amount
        shares, remainders = (products // whole_weight).astype(np.int64), products % whole_weight
    shares[np.argsort(-remainders, kind="stable")[: amount - int(shares.sum())]] += 1
    parts[holders] = shares if total_cents > 0 else -shares
    return parts


def round_half_away(value: Fraction, places: int = 2) -> Decimal:
    """Half away from zero."""
    top, bottom = value.as_integer_ratio()
    steps = (2 * abs(int(top)) * 10**places + bottom) // (2 * bottom)
    return Decimal(f"{-steps if top < 0 else steps}e-{places}")


def exact_number(number: float | Decimal) -> Fraction:
    """The number as it was typed: 1.02 is 102/100, and not the float that is nearest to that."""
    if not isinstance(number, int | float | Decimal | Fraction | np.number):
        raise TypeError(f"a plain number is needed here, not {type(number).__name__}")
    return Fraction(str(int(number) if isinstance(number, bool) else number))


def dollars(cents: int) -> Decimal:
    return Decimal(f"{int(cents)}e-2")


def money_text(cents: int, signed: bool = False) -> str:
    """Cents as 1,234.50; `signed` writes + before a gain."""
    whole, rest = divmod(abs(int(cents)), 100)
    return f"{'-' if cents < 0 else '+' if signed and cents else ''}{whole:,}.{rest:02d}"


def number_text(value: Fraction | float, places: int = 6) -> str:
    """At most `places` decimals, with no trailing zeros."""
    text = f"{round_half_away(Fraction(value), places):f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimal_text(millionths: int) -> str:
    """A number held in millionths, as it was typed."""
    whole, rest = divmod(abs(int(millionths)), MICRO)
    return f"{'-' if millionths < 0 else ''}{whole}.{rest:06d}".rstrip("0").rstrip(".")


def millionths(values: Array | float) -> Ints:
    """Floats to six decimals, half away from zero."""
    scaled = np.asarray(values, np.float64) * MICRO
    # The nudge covers a typed half that binary floating point holds as just under it.
    whole: Ints = np.trunc(scaled + np.copysign(0.5001, scaled)).astype(np.int64)
    return whole


@dataclass(frozen=True)
class Currency:
    """How a currency is written. Only US dollars get a sign, as many currencies share theirs."""

    code: str = "USD"

    @property
    def name(self) -> str:
        return "dollars" if self.code == "USD" else self.code

    @property
    def sign(self) -> str:
        return "$" if self.code == "USD" else self.code

    def unit(self, unit: str) -> str:
        """A unit such as $/MWh, in this currency."""
        return unit.replace("$", self.sign)

    def amount(self, cents: int) -> str:
        """The size of an amount: $1,234.50 or PHP 1,234.50."""
        return f"{'$' if self.code == 'USD' else f'{self.code} '}{money_text(abs(cents))}"


def currency_of(settings: Mapping[str, Any]) -> Currency:
    """From a run's settings. Runs from before the setting are in US dollars."""
    return Currency(settings.get("currency", "USD"))
