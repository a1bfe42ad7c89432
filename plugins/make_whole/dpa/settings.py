from typing import Literal

from pydantic import Field

from settle.plugin import Day, Settings

from ..guarantee import MakeWholeSettings


class DpaSettings(Settings):
    """The Dual Pricing Algorithm, used when `make_whole.method` is `dpa`."""

    section = "dpa"
    conditioning: Literal["hourly", "uniform"] = Field(
        "hourly",
        description="With `hourly`, each hour's adder is chosen separately. "
        "With `uniform`, every adder is the same fraction of its hour's price",
    )
    allocation: Literal["mwh", "ramsey"] = Field(
        "mwh",
        description="How `DPA_CHARGE` is split among loads: by day-ahead MWh (`mwh`), or by day-ahead "
        "MWh / abs(elasticity) (`ramsey`)",
    )
    penalty: float = Field(
        1000,
        ge=0,
        le=1e9,
        description="The cost that the algorithm counts for moving one hour's price by 100%",
    )
    voll: float = Field(
        9000, ge=0, le=1e6, description="The value of energy to a load that has no bid, in $/MWh"
    )
    recourse: Literal["hold", "lift"] = Field(
        "hold",
        description="What happens when a bid above the given price was not served. "
        "`hold` stops the price from falling. `lift` raises the price to the bid",
    )


def is_on(day: Day) -> bool:
    settings = day.settings(MakeWholeSettings)
    return settings.method == "dpa" and "DA" in settings.stages and day.settles("DA")
