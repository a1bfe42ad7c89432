"""Arrays of exact fractions. They are held in 64 bits while they fit, and then in Python's integers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np

from settle.base.arrays import Array, Floats, Ints

_MOST = 2**62


def _size(values: Array) -> int:
    return max(int(values.max(initial=1)), -int(values.min(initial=0)))


def _held(values: Array, most: int) -> Array:
    """In a type that has room for `most`."""
    return values.astype(np.int64 if most < _MOST else object, copy=False)


def with_room(values: Array, count: int) -> Array:
    """In a type that has room for the sum of `count` of them."""
    return _held(values, _size(values) * count)


def _times(left: Array, right: Array) -> Array:
    if right.size == 1 and right.item() == 1 and right.ndim <= left.ndim:
        return left
    most = _size(left) * _size(right)
    return np.asarray(_held(left, most) * _held(right, most))


def _common(left: Array, right: Array) -> Array:
    return _times(left // np.gcd(left, right), right)


def _one(number: int) -> Array:
    return _held(np.array([[number]], object), abs(number))


@dataclass(frozen=True, eq=False)
class Ratios:
    """`top / bottom`, in rows and columns. An axis of length 1 is broadcast, and `bottom` is positive."""

    top: Array
    bottom: Array

    @staticmethod
    def of(number: Fraction) -> "Ratios":
        return Ratios(_one(number.numerator), _one(number.denominator))

    @staticmethod
    def whole(top: Array, bottom: int = 1) -> "Ratios":
        """Whole numbers over one denominator, in lowest terms so that products stay small."""
        shared = int(np.gcd.reduce(top.astype(np.int64, copy=False), axis=None, initial=bottom))
        return Ratios(top.astype(np.int64, copy=False) // shared, _one(bottom // shared))

    def picked(self, pick: Callable[[Array], Array]) -> "Ratios":
        return Ratios(pick(self.top), pick(self.bottom))

    def __neg__(self) -> "Ratios":
        return Ratios(-self.top, self.bottom)

    def __add__(self, other: "Ratios") -> "Ratios":
        (left, right), bottom = over_one_bottom([self, other])
        most = _size(left) + _size(right)
        return Ratios(_held(left, most) + _held(right, most), bottom)

    def __mul__(self, other: "Ratios") -> "Ratios":
        return Ratios(_times(self.top, other.top), _times(self.bottom, other.bottom))

    def inverse(self) -> "Ratios":
        """1 divided by each value, and 0 where the value is 0."""
        return Ratios(_times(self.bottom, np.sign(self.top)), np.maximum(abs(self.top), 1))

    def summed(self, firsts: Ints) -> "Ratios":
        """The sums of the runs of columns that begin at `firsts`. `top` must have all its columns."""
        bottom = self.bottom
        if bottom.shape[1] > 1:
            bottom = np.lcm.reduceat(bottom.astype(object), firsts, 1)
            widths = np.diff(firsts, append=self.bottom.shape[1])
            return Ratios(
                np.add.reduceat(self.top * (bottom.repeat(widths, 1) // self.bottom), firsts, 1), bottom
            )
        return Ratios(np.add.reduceat(with_room(self.top, self.top.shape[1]), firsts, 1), bottom)

    def rounded(self, places: int) -> "Ratios":
        """Half away from zero."""
        doubled = Ratios(_times(abs(self.top), _one(2 * 10**places)), _one(1)) + Ratios(self.bottom, _one(1))
        steps = doubled.top // _times(self.bottom, _one(2)) * np.sign(self.top)
        return Ratios(_held(steps, _size(steps)), _one(10**places))

    def floats(self) -> Floats:
        return np.asarray(self.top / self.bottom, float)


def over_one_bottom(many: Sequence[Ratios]) -> tuple[list[Array], Array]:
    """Their tops over a common denominator, and that denominator."""
    bottom = reduce(_common, (each.bottom for each in many))
    return [_times(each.top, bottom // each.bottom) for each in many], bottom
