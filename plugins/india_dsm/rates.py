"""The limits and percents of each class, laid out as in the manual.

`k` is (frequency - 50) x 100. A row is for one k, or for (lowest, highest), where None is an open end.
"""

from settle.plugin import Intervals, Value, choose, lesser, look_up

BUYERS = ("buyer", "buyer_re", "buyer_super_re")

# Solar and wind: bands 1, 2 and 3.
RENEWABLE_OVER = (100, 90, 0)
RENEWABLE_UNDER = (100, 110, 200)

# Thermal infirm power: the highest rate in Rs/MWh, and the highest k at which it is paid.
INFIRM_RATE_CAP = 2860
INFIRM_HIGHEST_K = 5


def seller_percents(k: Value) -> list[Value]:
    """Over: bands 1 and 2. Then under: bands 1 and 2."""
    # fmt: off
    return look_up(k, {
        (None, -11): (115,                   0,     150,                   200),
        -10:         (115,                   0,     150,                   150),
        (-9, -4):    (100 + 2.15 * (-3 - k), 0,     100 + 7.15 * (-3 - k), 150),
        (-3, -1):    (100,                   0,     100,                   150),
        (0, 3):      (100,                   0,     100,                   100),
        4:           (75,                    0,     92.5,                  100),
        5:           (50,                    0,     85,                    100),
        (6, 9):      (0,                     0,     85,                    100),
        (10, None):  (-10,                   -10,   85,                    100),
    })
    # fmt: on


def buyer_percents(k: Value) -> list[Value]:
    """Under: bands 1, 2 and 3. Then over: bands 1, 2 and 3."""
    # fmt: off
    return look_up(k, {
        (None, -11): (100,        80,  0,      150,         150, 200),
        (-10, -1):   (90 - k,     80,  0,      100 - 5 * k, 150, 200),
        0:           (90,         80,  0,      100,         100, 100),
        (1, 5):      (90 - 8 * k, 50,  0,      100 - 5 * k, 100, 100),
        (6, 9):      (0,          0,   0,      50,          75,  100),
        (10, None):  (-10,        -10, -10,    0,           0,   50),
    })
    # fmt: on


def seller_limit(schedule: Value, deviation: Value) -> Value:
    """In MWh."""
    return choose(
        ((schedule == 0) | (deviation / schedule > 1), 25), otherwise=lesser(0.10 * abs(schedule), 25)
    )


def buyer_limits(blocks: Intervals, schedule: Value, deviation: Value) -> tuple[Value, Value]:
    """In MWh. A small buyer has no third band, so its second reaches as far as its deviation."""
    super_re, re, size = (
        blocks.where("class", "buyer_super_re"),
        blocks.where("class", "buyer_re"),
        abs(schedule),
    )
    first = choose(
        (super_re, 62.5),
        (re, 50),
        (size > 100, lesser(0.10 * size, 25)),
        (size == 0, 10),
        otherwise=lesser(0.20 * size, 10),
    )
    second = choose(
        (super_re, 87.5), (re, 75), (size > 100, lesser(0.15 * size, 50)), otherwise=abs(deviation)
    )
    return first, second


def renewable_limits(blocks: Intervals, capacity: Value) -> tuple[Value, Value]:
    """In MWh."""
    is_solar = blocks.where("class", "solar")
    return capacity * choose((is_solar, 0.10), otherwise=0.15), capacity * choose(
        (is_solar, 0.15), otherwise=0.20
    )
