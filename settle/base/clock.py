"""The operating day's time. Instants are whole seconds since 1970, UTC."""

import datetime as dt
import itertools
from dataclasses import dataclass
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from settle.base.arrays import Ints
from settle.base.money import HOUR

_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


def local_time(instant: int, zone: dt.tzinfo) -> dt.datetime:
    """Like `datetime.fromtimestamp`, which on Windows fails before 1970 and after the year 3000."""
    return (_EPOCH + dt.timedelta(seconds=int(instant))).astimezone(zone)


def midnight(day: dt.date, zone: dt.tzinfo) -> int:
    return int(dt.datetime.combine(day, dt.time(), zone).timestamp())


@lru_cache(4096)
def _text(instant: int, zone: ZoneInfo) -> str:
    time = local_time(instant, zone)
    return f"{time:%Y-%m-%d %H:%M}{f':{time:%S}' if time.second else ''} {time:%Z}"


@dataclass(frozen=True)
class Clock:
    """The time of one operating day, from local midnight to midnight.

    If `limit` is set, the day ends after that many hours.
    """

    day: dt.date
    timezone: str
    limit: int | None = None

    @cached_property
    def zone(self) -> ZoneInfo:
        """The day's time zone."""
        return ZoneInfo(self.timezone)

    @cached_property
    def start(self) -> int:
        """The day's first instant, in seconds since 1970."""
        return midnight(self.day, self.zone)

    @cached_property
    def end(self) -> int:
        """The instant at which the day ends, in seconds since 1970."""
        whole = midnight(self.day + dt.timedelta(days=1), self.zone)
        return whole if self.limit is None else min(whole, self.start + self.limit * HOUR)

    @cached_property
    def edges(self) -> Ints:
        """The start of every hour, followed by the end of the day."""
        return self.edges_every(HOUR)

    def edges_every(self, seconds: int) -> Ints:
        """The start of every interval of this length, followed by the end of the day."""
        edges = np.append(np.arange(self.start, self.end, seconds), self.end)
        edges.flags.writeable = False
        return edges

    @property
    def hours(self) -> int:
        """How many hours the day has: 23, 24 or 25, unless `limit` is less."""
        return len(self.edges) - 1

    def local(self, instant: int) -> dt.datetime:
        """Converts an instant to a local date and time."""
        return local_time(instant, self.zone)

    def text(self, instant: int) -> str:
        """Writes an instant as a local date and time, such as 2026-07-15 13:05 EDT."""
        return _text(int(instant), self.zone)

    def span(self, start: int, end: int) -> str:
        """Writes a start and an end as local times without the date, such as 13:00-13:05 EDT."""
        _, first, first_zone = self.text(start).split()
        _, last, last_zone = self.text(end).split()
        return f"{first}{'' if first_zone == last_zone else f' {first_zone}'}-{last} {last_zone}"

    @cached_property
    def labels(self) -> list[str]:
        """The local hour ending of each hour, 01 to 24. The label of the repeated autumn hour ends in X."""
        starts = map(self.local, self.edges[:-1].tolist())
        return [f"{time.hour + 1:02d}{'X' if time.fold else ''}" for time in starts]

    @cached_property
    def spans(self) -> list[str]:
        """Each hour as text, such as 13:00-14:00 EDT."""
        return [self.span(start, end) for start, end in itertools.pairwise(self.edges.tolist())]

    def hour_name(self, hour: int) -> str:
        """The name of an hour, such as "hour ending 18". `hour` counts the day's hours from 0."""
        return f"hour ending {self.labels[hour]}"
