from typing import Literal

from pydantic import Field

from settle.plugin import Settings

USUAL_GAP = 1e-4


class PricingSettings(Settings):
    """Replaces day-ahead and real-time prices before any charge is computed."""

    section = "pricing"
    method: Literal["given", "lmp", "elmp", "aic", "convex_hull"] = Field(
        "given", description="The day-ahead pricing rule"
    )
    offline_units: bool = Field(True, description="Whether `elmp` lets units that are off set the price")
    rt_method: Literal["given", "lmp", "elmp"] = Field("given", description="The real-time pricing rule")
    fast_start_hours: float = Field(
        1, ge=0, description="The longest minimum up time of a unit that real-time `elmp` relaxes"
    )
    reserves: Literal["held", "cooptimised"] = Field(
        "held",
        description="Whether each repriced market holds reserves as cleared, or prices them with energy",
    )
    step_mw: float = Field(
        10, gt=0, le=1e6, description="The width of the `ordc` curve's steps, for co-optimised reserves"
    )
    losses: bool = Field(False, description="Whether new prices have a marginal loss part")
    gap: float = Field(
        USUAL_GAP, ge=0, lt=1, description="The relative gap between bounds at which `convex_hull` stops"
    )
    time_limit: float = Field(
        600, gt=0, description="Seconds after which a solve is given up, and nothing is stored"
    )
