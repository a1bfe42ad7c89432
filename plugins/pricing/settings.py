from typing import Literal

from pydantic import Field

from settle.plugin import Settings

USUAL_GAP = 1e-4


class PricingSettings(Settings):
    """These settings replace the day-ahead and real-time prices before any charge is computed."""

    section = "pricing"
    method: Literal["given", "lmp", "elmp", "aic", "convex_hull"] = Field(
        "given", description="The day-ahead pricing rule"
    )
    offline_units: bool = Field(True, description="Whether `elmp` lets units that are off set the price")
    rt_method: Literal["given", "lmp", "elmp"] = Field("given", description="The real-time pricing rule")
    fast_start_hours: float = Field(
        1,
        ge=0,
        description="Real-time `elmp` treats a unit as fast-start, and relaxes its commitment, if its "
        "minimum up time is at most this many hours",
    )
    reserves: Literal["held", "cooptimised"] = Field(
        "held",
        description="How each repriced market treats reserves. `held` keeps the awards as they "
        "cleared. `cooptimised` prices reserves together with energy",
    )
    step_mw: float = Field(
        10, gt=0, le=1e6, description="The width of the `ordc` curve's steps, for co-optimised reserves"
    )
    losses: bool = Field(False, description="Whether new prices have a marginal loss part")
    known_differences: list[str] = Field(
        [],
        description="What the market that cleared the day had and the pricing model lacks, such as losses. "
        "Repricing then raises the alert `model_differs`. `settle import` fills this in",
    )
    gap: float = Field(
        USUAL_GAP,
        ge=0,
        lt=1,
        description="`convex_hull` stops when the relative gap between its upper and lower bounds is "
        "this small",
    )
    time_limit: float = Field(
        600,
        gt=0,
        description="The time limit for building and solving the model, in seconds. If it is reached, the "
        "run stops and nothing is stored",
    )
