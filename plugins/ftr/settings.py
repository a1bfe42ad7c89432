import datetime as dt
from typing import Literal

from pydantic import Field, field_validator

from settle.plugin import Settings


class FtrSettings(Settings):
    """How rights are valued, and which hours are peak."""

    section = "ftr"
    price: Literal["congestion", "lmp"] = Field(
        "congestion", description="Value rights and the rent at the congestion part, or at the whole price"
    )
    shortfall: Literal["holders", "uplift"] = Field(
        "holders", description="Holders bear all of a shortfall, or only what comes from overselling"
    )
    peak_hours: tuple[int, int] | None = Field(
        None, description="The first and last hour ending of the peak, such as `[7, 22]`"
    )
    weekend_peak: bool | None = Field(
        None,
        description="Whether those hours of weekends and holidays are `weekend_peak`, and not `off_peak`",
    )
    holidays: Literal["nerc"] | list[dt.date] = Field("nerc", description="Or a list of dates")

    @field_validator("peak_hours")
    @classmethod
    def _in_order(cls, hours: tuple[int, int] | None) -> tuple[int, int] | None:
        if hours and not 1 <= hours[0] <= hours[1] <= 24:
            raise ValueError("give the first and last hour ending, from 1 to 24, such as [7, 22]")
        return hours
