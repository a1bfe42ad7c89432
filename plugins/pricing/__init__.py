"""Day-ahead and real-time prices from a model of the market, lost opportunity cost, and their comparison."""

from settle.plugin import Comparison, PriceStep, Report, Rule, Settings, Study, Table, hookimpl

from . import comparison, demand, difference, losses, network, opportunity, repricing, reserves
from .settings import PricingSettings


@hookimpl
def settle_tables() -> list[Table]:
    return [
        network.CONSTRAINTS,
        network.SHIFT_FACTORS,
        losses.LOSS_FACTORS,
        reserves.RESERVE_LIMITS,
        demand.RESERVE_DEMAND,
    ]


@hookimpl
def settle_settings() -> list[type[Settings]]:
    return [PricingSettings]


@hookimpl
def settle_price_steps() -> list[PriceStep]:
    return repricing.STEPS


@hookimpl
def settle_rules() -> list[Rule]:
    return [opportunity.RULE]


@hookimpl
def settle_reports() -> list[Report]:
    return [Report(repricing.report, place=45)]


@hookimpl
def settle_studies() -> list[Study]:
    return [Study("compare", comparison.compare, takes_days=True, check=comparison.check)]


@hookimpl
def settle_comparisons() -> list[Comparison]:
    return [Comparison(repricing.notes)]


@hookimpl
def settle_alerts() -> list[str]:
    return [difference.CODE]
