"""The settings of a day: its own, in `DayConfig`, and one section for each plugin."""

import codecs
import datetime as dt
import re
import zoneinfo
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator

from settle.base.clock import Clock
from settle.base.words import did_you_mean

STANDARD = "standard"
STAGES = ("initial", "final", "true-up")
MARKET_NAME = re.compile(r"\w([\w .-]{0,62}\w)?")
_READS: ContextVar[set[str] | None] = ContextVar("settings_read", default=None)


@contextmanager
def recording_reads() -> Iterator[set[str]]:
    """Collects the names of the settings that are read inside."""
    names: set[str] = set()
    token = _READS.set(names)
    try:
        yield names
    finally:
        _READS.reset(token)


def _known_zone(name: str) -> str:
    try:
        if name.lower() in ("localtime", "posixrules"):  # these differ from machine to machine
            raise ValueError(name)
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = zoneinfo.available_timezones() - {"localtime"}
        remedy = did_you_mean(name, sorted(known), "Use a name such as UTC or America/New_York")
        raise ValueError(f"no such time zone. {remedy}") from None
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


class Strict(BaseModel):
    """A frozen model that refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Settings(Strict):
    """One section of `day.toml`. Give each field a default and a description."""

    section: ClassVar[str]

    def expects_use(self) -> bool:
        """Whether to warn of every setting that is not at its default and is not used, even in `day.toml`."""
        return False

    if not TYPE_CHECKING:

        def __getattribute__(self, name):
            reads = _READS.get()
            if reads is not None and name in type(self).model_fields:
                reads.add(f"{type(self).section}.{name}")
            return super().__getattribute__(name)


class InputSettings(Settings):
    """How to read files that could be read in two ways."""

    section = "input"
    encoding: str = Field("auto", description="The code page of files that are not Unicode, such as cp1251")
    decimal: Literal["auto", "point", "comma"] = Field("auto", description="The decimal mark")
    date_order: Literal["auto", "month_first", "day_first"] = Field(
        "auto", description="Whether 03/04/2026 is in March or April"
    )
    hour_numbers: Literal["auto", "clock", "count"] = Field(
        "auto",
        description="On a day when the clocks change, whether hours are numbered by the clock "
        "(25 is then the repeated hour) or counted from 1 to 23 or 25",
    )
    strict: bool = Field(
        False, description="Refuse every unread column or file, and every name that is not in `participants`"
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            if name != "auto":
                b"abcd".decode(codecs.lookup(name).name, "ignore")
        except (LookupError, ValueError):
            raise ValueError("no such encoding. Use a name such as cp1252, cp1251 or gbk") from None
        return name


class PluginSettings(Settings):
    """Changes to the plugins that the day's tariff has."""

    section = "plugins"
    require: list[str] = Field(
        [], description="These take part, and the day is refused if one is not installed"
    )
    enable: list[str] = Field([], description="These take part if they are installed")
    disable: list[str] = Field([], description="These take no part")


class DayConfig(Strict):
    """The keys at the top of `day.toml`."""

    market: str = Field(description="Names the market in the store")
    operating_day: dt.date = Field(description="The day runs from local midnight to midnight")
    timezone: ZoneName = Field(description="Such as America/New_York")
    da_minutes: float = Field(60, gt=0, le=1500, description="A day-ahead row's length, unless it gives one")
    rt_minutes: float = Field(5, gt=0, le=1500, description="A real-time row's length, unless it gives one")
    hours: int | None = Field(None, ge=1, le=25, description="Settle only the first hours")
    markets: list[Literal["DA", "RT"]] = Field(
        ["DA", "RT"],
        min_length=1,
        description="The markets to settle. Left out, a day with no real-time table is day-ahead only",
    )
    scope: Literal["market", "portfolio"] = Field(
        "market", description="The whole market, or one participant's own positions"
    )

    currency: str = Field(
        "USD", description="An ISO 4217 code, shown wherever money is; always with two decimals"
    )
    stages: list[str] = Field(
        list(STAGES),
        description="The stages of a day's runs, in order. Other words have no place in the order",
    )
    tariff: str = Field(STANDARD, description="The market's rules: a set of plugins and default settings")

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, code: str) -> str:
        if not re.fullmatch("[A-Za-z]{3}", code):
            raise ValueError("not a currency's code. Use three letters, such as USD, EUR or PHP")
        return code.upper()

    @field_validator("market")
    @classmethod
    def _safe_name(cls, name: str) -> str:
        if not MARKET_NAME.fullmatch(name):
            raise ValueError(
                "a market's name is also a folder's. Use up to 64 letters, digits, spaces, dots and "
                "hyphens, with a letter or digit at each end"
            )
        return name

    @field_validator("operating_day", mode="before")
    @classmethod
    def _real_date(cls, value: Any) -> Any:
        if not re.match(r"(19[7-9]|2[01]\d)\d-", str(value)):
            raise ValueError("not a date from 1970 to 2199. Write it as 2026-07-15")
        return value

    @property
    def clock(self) -> Clock:
        return Clock(self.operating_day, self.timezone, self.hours)

    def default_seconds(self, market: str) -> int:
        return max(1, round(60 * (self.da_minutes if market == "DA" else self.rt_minutes)))
