from typing import Literal

from pydantic import Field

from settle.plugin import Settings

USUAL_GAP = 1e-4


class PricingSettings(Settings):
    """Replaces day-ahead prices before any charge is computed."""

    section = "pricing"
    method: Literal["given", "lmp", "elmp", "aic", "convex_hull"] = Field(
        "given", description="The pricing rule"
    )
    offline_units: bool = Field(True, description="Whether `elmp` lets units that are off set the price")
    losses: bool = Field(False, description="Whether new prices have a marginal loss part")
    gap: float = Field(
        USUAL_GAP, ge=0, lt=1, description="The relative gap between bounds at which `convex_hull` stops"
    )
    time_limit: float = Field(
        600, gt=0, description="Seconds after which a solve is given up, and nothing is stored"
    )
