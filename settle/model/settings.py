"""The settings of a day: its own, in `DayConfig`, and one section for each plugin."""

import codecs
import datetime as dt
import re
import zoneinfo
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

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
        raise ValueError(f"there is no such time zone. {remedy}") from None
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


class Strict(BaseModel):
    """A model that cannot be changed. It refuses unknown keys, and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Settings(Strict):
    """One section of `day.toml`. Give each field a default and a description."""

    section: ClassVar[str]

    def expects_use(self) -> bool:
        """Whether to warn about every setting that differs from its default but is not used.

        If true, this includes the settings in `day.toml`.
        """
        return False

    if not TYPE_CHECKING:

        def __getattribute__(self, name):
            reads = _READS.get()
            if reads is not None and name in type(self).model_fields:
                reads.add(f"{type(self).section}.{name}")
            return super().__getattribute__(name)


class InputSettings(Settings):
    """Says how to read a file that could be read in more than one way."""

    section = "input"
    encoding: str = Field("auto", description="The code page of files that are not Unicode, such as cp1251")
    decimal: Literal["auto", "point", "comma"] = Field("auto", description="The decimal mark in numbers")
    date_order: Literal["auto", "month_first", "day_first"] = Field(
        "auto", description="Whether 03/04/2026 is in March or April"
    )
    hour_numbers: Literal["auto", "clock", "count"] = Field(
        "auto",
        description="How hours are numbered on a day when the clocks change. With clock, they follow the "
        "clock, and 25 is the repeated hour. With count, they are counted from 1 to 23 or 25",
    )
    strict: bool = Field(
        False,
        description="Report an error for every column or file that is not read, and for every participant "
        "name that is not in `participants`",
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            if name != "auto":
                b"abcd".decode(codecs.lookup(name).name, "ignore")
        except (LookupError, ValueError):
            raise ValueError("there is no such encoding. Use a name such as cp1252, cp1251 or gbk") from None
        return name


class PluginSettings(Settings):
    """Adds plugins to those of the day's tariff, or removes them."""

    section = "plugins"
    require: list[str] = Field(
        [], description="Plugins to use. The day is refused if one of them is not installed"
    )
    enable: list[str] = Field([], description="Plugins to use if they are installed")
    disable: list[str] = Field([], description="Plugins not to use")


class DayConfig(Strict):
    """The settings at the top of `day.toml`."""

    market: str = Field(description="The name under which the market's runs are stored")
    operating_day: dt.date = Field(description="The day to settle. It runs from local midnight to midnight")
    timezone: ZoneName = Field(description="The market's time zone, such as America/New_York")
    da_minutes: float = Field(
        60,
        gt=0,
        le=1500,
        description="The length in minutes of a day-ahead row that does not give its own length",
    )
    rt_minutes: float = Field(
        5,
        gt=0,
        le=1500,
        description="The length in minutes of a real-time row that does not give its own length",
    )
    hours: int | None = Field(
        None, ge=1, le=25, description="Settle only this many hours, from the start of the day"
    )
    markets: list[Literal["DA", "RT"]] = Field(
        ["DA", "RT"],
        min_length=1,
        description="The markets to settle. If you leave this out and the day has no real-time table, only "
        "the day-ahead market is settled",
    )
    scope: Literal["market", "portfolio"] = Field(
        "market", description="Whether to settle the whole market, or only one participant's own positions"
    )
    price_floor: float | None = Field(
        None,
        ge=-1e9,
        le=1e9,
        description="The market's lowest energy price. A given price below it raises an alert",
    )
    price_cap: float | None = Field(
        None,
        ge=-1e9,
        le=1e9,
        description="The market's highest energy price. A given price above it raises an alert",
    )
    currency: str = Field(
        "USD",
        description="The currency's ISO 4217 code, which is shown with money. "
        "Amounts always have two decimals",
    )
    stages: list[str] = Field(
        list(STAGES),
        description="The stages of a day's runs, in order. A stage that is not in this list has no place "
        "in the order",
    )
    # Accepting is not a change to the day, so it is not among the settings that runs compare.
    accept: list[str] = Field([], exclude=True, description="The codes of alerts that are always accepted")
    tariff: str = Field(STANDARD, description="The market's rules: a set of plugins and default settings")

    @field_validator("price_cap")
    @classmethod
    def _not_below_floor(cls, cap: float | None, info: ValidationInfo) -> float | None:
        floor = info.data.get("price_floor")
        if cap is not None and floor is not None and cap < floor:
            raise ValueError("this is below price_floor. Correct one of the two")
        return cap

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, code: str) -> str:
        if not re.fullmatch("[A-Za-z]{3}", code):
            raise ValueError("this is not a currency code. Use three letters, such as USD, EUR or PHP")
        return code.upper()

    @field_validator("market")
    @classmethod
    def _safe_name(cls, name: str) -> str:
        if not MARKET_NAME.fullmatch(name):
            raise ValueError(
                "this name is not allowed, because a market's name is also used as a folder name. "
                "Use up to 64 letters, digits, spaces, dots and hyphens, with a letter or digit at each end"
            )
        return name

    @field_validator("operating_day", mode="before")
    @classmethod
    def _real_date(cls, value: Any) -> Any:
        if not re.match(r"(19[7-9]|2[01]\d)\d-", str(value)):
            raise ValueError("this is not a date from 1970 to 2199. Write the date in the form 2026-07-15")
        return value

    @property
    def clock(self) -> Clock:
        return Clock(self.operating_day, self.timezone, self.hours)

    def default_seconds(self, market: str) -> int:
        return max(1, round(60 * (self.da_minutes if market == "DA" else self.rt_minutes)))
