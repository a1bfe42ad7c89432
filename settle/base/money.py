"""Exact money: integer cents from quantities and prices held in millionths."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from settle.base.arrays import Array, Floats, Ints

MICRO = 1_000_000
"""The number of millionths in 1. Tables store their numbers in millionths."""
HOUR = 3600
"""The number of seconds in an hour."""
MWH = MICRO * HOUR
"""One MWh in the unit that arrays use for energy, which is millionths of a MW x seconds."""
_CENT = MICRO * MWH // 100


@dataclass(frozen=True)
class Exact:
    """Unrounded amounts, as sums of (millionths of a MW) x (millionths of a dollar per MWh) x seconds.

    Such numbers are too large for 64 bits, so each is stored twice. `near` is a float, whose error is far
    less than a cent. `wrapped` is an integer that wraps around, from which that error is found exactly.
    """

    near: Floats
    wrapped: Ints

    @staticmethod
    def product(left: Array, right: Array | int) -> "Exact":
        """Multiplies two arrays of whole numbers. The product of their units must be the unit of `Exact`."""
        return Exact(np.multiply(left, right, dtype=np.float64), np.multiply(left, right, dtype=np.int64))

    @staticmethod
    def of_cents(cents: Array) -> "Exact":
        """Makes amounts from whole cents."""
        return Exact.product(cents, _CENT)

    @staticmethod
    def zeros(shape: Any) -> "Exact":
        """Makes an array of this shape in which every amount is zero."""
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
        """Adds up the amounts along one axis, or all of them if no axis is given."""
        return Exact(np.atleast_1d(self.near.sum(axis)), np.atleast_1d(self.wrapped.sum(axis)))

    def runs(self, firsts: Array, axis: int = 1) -> "Exact":
        """Adds up groups of neighbouring columns, or rows. `firsts` has the position where each begins."""
        if len(firsts) == self.near.shape[axis]:
            return self
        return Exact(np.add.reduceat(self.near, firsts, axis), np.add.reduceat(self.wrapped, firsts, axis))

    def grouped(self, groups: Array, count: int) -> "Exact":
        """Adds up the rows into `count` groups. `groups` has the group of each row."""
        sums = Exact.zeros((count, *self.near.shape[1:]))
        np.add.at(sums.near, groups, self.near)
        np.add.at(sums.wrapped, groups, self.wrapped)
        return sums

    def placed(self, rows: Array, count: int) -> "Exact":
        """Puts these amounts in the given rows of an array of `count` rows. The other rows are zero."""
        whole = Exact.zeros((count, *self.near.shape[1:]))
        whole.near[rows], whole.wrapped[rows] = self.near, self.wrapped
        return whole

    def dollars(self) -> Floats:
        """The amounts in dollars as floats, for display."""
        return self.near / (100 * _CENT)

    def exact_sum(self) -> Fraction:
        """The total of all the amounts, in dollars, with no rounding."""
        total = self.sum()
        cents = total.cents()
        rest = total.wrapped - cents * _CENT
        return Fraction(int(cents[0]) * _CENT + int(rest[0]), 100 * _CENT)

    def cents(self) -> Ints:
        """The amounts in whole cents. Each is rounded once, with halves rounded away from zero."""
        guess = np.rint(self.near / _CENT).astype(np.int64)
        # Half a cent is added for a positive amount, and just under half for a negative one.
        error = self.wrapped - guess * _CENT + (_CENT // 2 - (self.near < 0))
        rounded: Ints = guess + error // _CENT
        return rounded

    def whole_numbers(self) -> Array:
        """The amounts as Python integers, which have no size limit."""
        cents = self.cents()
        return np.asarray(cents.astype(object) * _CENT + (self.wrapped - cents * _CENT).astype(object))

    def scaled(self, factor: Fraction) -> "Exact":
        """Multiplies the amounts by a fraction.

        Any remainder smaller than the unit of `Exact` is dropped, so that an amount just under half a cent is
        never rounded as if it were half a cent.
        """
        tops = self.whole_numbers() * factor.numerator
        whole = np.abs(tops) // factor.denominator * np.sign(tops)
        return Exact(whole.astype(float), (whole % 2**64).astype(np.uint64).view(np.int64))

    def weighted_cents(self, tops: Ints, bottoms: Ints) -> Ints:
        """For each row, the sum of amount x top / bottom, rounded once to cents."""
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
    """Splits an amount in proportion to whole-number weights. Give the weights in order of name.

    Everyone first gets the whole cents of their exact share. The cents left over go to those with the largest
    remainders. In a tie, the one listed first gets the cent.
    """
    parts, holders = np.zeros(len(weights), np.int64), np.flatnonzero(weights)
    weights = weights[holders]
    amount, whole_weight = abs(int(total_cents)), sum(weights.tolist())
    if amount == 0:
        return parts
    if whole_weight <= 0 or weights.min() < 0:
        raise ValueError("an amount can be split only by weights that are not negative and not all zero")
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
    """Rounds to `places` decimals, with halves rounded away from zero."""
    top, bottom = value.as_integer_ratio()
    steps = (2 * abs(int(top)) * 10**places + bottom) // (2 * bottom)
    return Decimal(f"{-steps if top < 0 else steps}e-{places}")


def exact_number(number: float | Decimal | Fraction) -> Fraction:
    """The number as it was typed: 1.02 is 102/100, and not the float that is nearest to that."""
    if not isinstance(number, int | float | Decimal | Fraction | np.number):
        raise TypeError(f"a plain number is needed here, not {type(number).__name__}")
    return Fraction(str(int(number) if isinstance(number, bool) else number))


def dollars(cents: int) -> Decimal:
    return Decimal(f"{int(cents)}e-2")


def money_text(cents: int, signed: bool = False) -> str:
    """Writes cents as an amount such as 1,234.50. With `signed`, a positive amount starts with +."""
    whole, rest = divmod(abs(int(cents)), 100)
    return f"{'-' if cents < 0 else '+' if signed and cents else ''}{whole:,}.{rest:02d}"


def number_text(value: Fraction | float, places: int = 6) -> str:
    """Writes a number with at most `places` decimals, and no trailing zeros."""
    text = f"{round_half_away(Fraction(value), places):f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def decimal_text(millionths: int) -> str:
    """Writes a number that is stored in millionths as an ordinary decimal. For example, 1500000 is 1.5."""
    whole, rest = divmod(abs(int(millionths)), MICRO)
    return f"{'-' if millionths < 0 else ''}{whole}.{rest:06d}".rstrip("0").rstrip(".")


def millionths(values: Array | float) -> Ints:
    """Converts floats to whole millionths (six decimals), with halves rounded away from zero."""
    scaled = np.asarray(values, np.float64) * MICRO
    # The nudge covers a typed half that binary floating point holds as just under it.
    whole: Ints = np.trunc(scaled + np.copysign(0.5001, scaled)).astype(np.int64)
    return whole


@dataclass(frozen=True)
class Currency:
    """How a currency is written. Only US dollars get a symbol, because many currencies share a symbol."""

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

    def without_mark(self, amount: str) -> str:
        """A typed amount, without this currency's sign or code before it or after it."""
        mark = f"(?i:{re.escape(self.sign)}|{re.escape(self.code)})"
        return re.sub(rf"^([-+]?) *{mark} *(?=[-+.\d])|(?<=\d) *{mark}$", r"\1", amount.strip(), count=1)

    def amount(self, cents: int) -> str:
        """An amount without its plus or minus sign, such as $1,234.50 or PHP 1,234.50."""
        return f"{'$' if self.code == 'USD' else f'{self.code} '}{money_text(abs(cents))}"


def currency_of(settings: Mapping[str, Any]) -> Currency:
    """The currency in a run's settings. A run that is older than this setting is in US dollars."""
    return Currency(settings.get("currency", "USD"))
