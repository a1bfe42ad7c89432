from typing import Literal

from pydantic import Field

from settle.plugin import Settings


class DpaSettings(Settings):
    """The Dual Pricing Algorithm, used when `make_whole.method` is `dpa`."""

    section = "dpa"
    conditioning: Literal["hourly", "uniform"] = Field(
        "hourly", description="Each hour's adder is free, or all are the same fraction of the hour's price"
    )
    allocation: Literal["mwh", "ramsey"] = Field(
        "mwh", description="Loads bear `DPA_CHARGE` by day-ahead MWh, or by that over abs(elasticity)"
    )
    penalty: float = Field(1000, ge=0, le=1e9, description="The cost of moving one hour's price by 100%")
    voll: float = Field(
        9000, ge=0, le=1e6, description="What a load with no bid values its energy at, in $/MWh"
    )
    recourse: Literal["hold", "lift"] = Field(
        "hold",
        description="An unserved bid above the given price keeps it from falling, or lifts it to the bid",
    )
