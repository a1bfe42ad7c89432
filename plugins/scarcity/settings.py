from typing import Annotated, Literal

from pydantic import Field

from settle.plugin import Settings, Strict

_MOST = 1e6


class Action(Strict):
    """An emergency action: its size, and what a MWh of it costs before the energy price is taken off."""

    mw: float = Field(gt=0, le=_MOST)
    price: float = Field(ge=0, le=_MOST)


class Requirement(Strict):
    """One requirement of a cascade. It counts its own product and all better ones."""

    product: str
    penalty: float = Field(ge=0, le=_MOST)
    minimum_mw: float = Field(ge=0)
    mean_mw: float
    sd_mw: float = Field(gt=0)
    zone: str = ""


class ScarcitySettings(Settings):
    """Replaces a market's reserve prices, and adds the highest to its energy price."""

    section = "scarcity"
    method: Literal["none", "ordc", "two_product", "cascade", "zonal", "steps"] = Field(
        "none", description="The curve"
    )
    markets: list[Literal["DA", "RT"]] = Field(
        ["RT"],
        min_length=1,
        description="The markets to reprice. `DA` needs `ordc`, `two_product` or `steps`",
    )
    products: list[str] = Field([], description="The products that count, best first. Empty for all")
    voll: float = Field(9000, ge=0, le=_MOST, description="The value of lost load, in $/MWh")
    minimum_mw: float = Field(0, ge=0, description="Below this much reserve, load is shed")
    mean_mw: float = Field(0, description="The mean rise in net load over an hour")
    sd_mw: float | None = Field(
        None, gt=0, description="Its standard deviation. Required, but for `cascade` and `steps`"
    )
    shift_sd: float = Field(0, description="Moves the mean up by this many deviations")
    da_mean_mw: float | None = Field(None, description="The last product's day-ahead mean, if not `mean_mw`")
    da_sd_mw: float | None = Field(
        None, gt=0, description="The last product's day-ahead standard deviation, if not `sd_mw`"
    )
    minutes: list[Annotated[float, Field(gt=0, le=_MOST)]] = Field(
        [], description="For `two_product`: each product's part of the period, best first. Empty for equal"
    )
    minimums_mw: list[Annotated[float, Field(ge=0, le=_MOST)]] = Field(
        [], description="For `two_product`: each product's minimum, best first. Empty for `minimum_mw`"
    )
    emergency_actions: list[Action] = Field([], description="For `ordc`: a list of `{mw, price}`")
    requirements: list[Requirement] = Field(
        [],
        description="For `cascade`, best product first: a list of `{product, "
        "penalty, minimum_mw, mean_mw, sd_mw, zone}`",
    )
    zone: str = Field("", description="For `zonal`: the zone behind the interface")
    interface_mw: float | None = Field(None, ge=0, description="For `zonal`: the interface's room")
    zone_voll: float | None = Field(
        None, ge=0, le=_MOST, description="For `zonal`: the zone's value of lost load, if not `voll`"
    )
    zone_mean_mw: float = Field(0, description="For `zonal`: the zone's mean; `mean_mw` is then the rest's")
    zone_sd_mw: float | None = Field(None, gt=0, description="For `zonal`: the zone's standard deviation")
    reliability_adjustment: bool = Field(
        True, description="Move the curve right by the `max_mw` of units on reliability commitments"
    )
    demand_response_floor: bool = Field(
        True,
        description="While demand response under contract is deployed, keep its zone's energy at or "
        "above the cheapest undispatched offer",
    )

    def expects_use(self) -> bool:
        """With no method chosen, the other settings may wait for a what-if."""
        return self.method != "none"
