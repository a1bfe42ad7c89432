"""The section `[ftr]`. Rights and contracts both use its peak hours, so both plugins declare it."""

import datetime as dt
from typing import Literal

from pydantic import Field, field_validator

from settle.plugin import Settings


class FtrSettings(Settings):
    """How transmission rights are valued, and which hours are peak."""

    section = "ftr"
    price: Literal["congestion", "lmp"] = Field(
        "congestion",
        description="The price at which rights and the congestion rent are valued: the congestion "
        "part, or the whole price (`lmp`)",
    )
    shortfall: Literal["holders", "uplift"] = Field(
        "holders",
        description="Who pays a shortfall. With `holders`, the holders of rights pay all of it. "
        "With `uplift`, they pay only the part that comes from overselling, and the rest "
        "is uplift",
    )
    peak_hours: tuple[int, int] | None = Field(
        None, description="The first and last hour ending of the peak, such as `[7, 22]`"
    )
    weekend_peak: bool | None = Field(
        None,
        description="Whether the peak hours of weekends and holidays count as `weekend_peak`. "
        "If false, they count as `off_peak`",
    )
    holidays: Literal["nerc"] | list[dt.date] = Field(
        "nerc", description="The holidays: `nerc` for the NERC holidays, or a list of dates"
    )

    @field_validator("peak_hours")
    @classmethod
    def _in_order(cls, hours: tuple[int, int] | None) -> tuple[int, int] | None:
        if hours and not 1 <= hours[0] <= hours[1] <= 24:
            raise ValueError("give the first and last hour ending, from 1 to 24, such as [7, 22]")
        return hours
