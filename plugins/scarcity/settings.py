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
    """Scarcity pricing replaces a market's reserve prices, and adds the highest one to its energy price."""

    section = "scarcity"
    method: Literal["none", "ordc", "two_product", "cascade", "zonal", "steps"] = Field(
        "none", description="The reserve demand curve to use"
    )
    markets: list[Literal["DA", "RT"]] = Field(
        ["RT"],
        min_length=1,
        description="The markets to reprice. `DA` needs the method `ordc`, `two_product` or `steps`",
    )
    products: list[str] = Field(
        [], description="The reserve products that count, best first. An empty list means all products"
    )
    voll: float = Field(9000, ge=0, le=_MOST, description="The value of lost load, in $/MWh")
    minimum_mw: float = Field(0, ge=0, description="The minimum reserve. Below this level, load is shed")
    mean_mw: float = Field(0, description="The mean rise in net load over an hour")
    sd_mw: float | None = Field(
        None,
        gt=0,
        description="The standard deviation of the rise in net load. "
        "Every method except `cascade` and `steps` needs it",
    )
    shift_sd: float = Field(0, description="Moves the mean up by this many standard deviations")
    da_mean_mw: float | None = Field(
        None, description="The day-ahead mean for the last product, if it differs from `mean_mw`"
    )
    da_sd_mw: float | None = Field(
        None,
        gt=0,
        description="The day-ahead standard deviation for the last product, if it differs from `sd_mw`",
    )
    minutes: list[Annotated[float, Field(gt=0, le=_MOST)]] = Field(
        [],
        description="For `two_product`: each product's part of the period, best product first. "
        "An empty list means equal parts",
    )
    minimums_mw: list[Annotated[float, Field(ge=0, le=_MOST)]] = Field(
        [],
        description="For `two_product`: each product's minimum reserve, best product first. "
        "An empty list means `minimum_mw` for every product",
    )
    emergency_actions: list[Action] = Field(
        [], description="For `ordc`: the operator's emergency actions, as a list of `{mw, price}`"
    )
    requirements: list[Requirement] = Field(
        [],
        description="For `cascade`: the requirements, best product first, as a list of "
        "`{product, penalty, minimum_mw, mean_mw, sd_mw, zone}`",
    )
    zone: str = Field("", description="For `zonal`: the zone behind the interface")
    interface_mw: float | None = Field(
        None, ge=0, description="For `zonal`: the spare capacity of the interface into the zone"
    )
    zone_voll: float | None = Field(
        None,
        ge=0,
        le=_MOST,
        description="For `zonal`: the zone's value of lost load, if it differs from `voll`",
    )
    zone_mean_mw: float = Field(
        0,
        description="For `zonal`: the zone's mean rise in net load. "
        "`mean_mw` then applies to the rest of the system",
    )
    zone_sd_mw: float | None = Field(
        None, gt=0, description="For `zonal`: the standard deviation of the zone's rise in net load"
    )
    reliability_adjustment: bool = Field(
        True,
        description="Whether to move the curve to the right by the `max_mw` of units on reliability "
        "commitments",
    )
    demand_response_floor: bool = Field(
        True,
        description="Whether to put a floor under a zone's energy price while its contracted demand "
        "response is deployed. The floor is the cheapest offer that was not dispatched",
    )

    def expects_use(self) -> bool:
        """With no method chosen, the other settings may wait for a what-if."""
        return self.method != "none"
