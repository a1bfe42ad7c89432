"""The public API for plugins: the things that a plugin declares, and the things that settle passes to it.

The modules `arrays`, `wording` and `files` contain names that only some plugins need. The built-in plugins
import nothing else from settle.
"""

from settle.base.arrays import named_rows
from settle.base.clock import Clock
from settle.base.errors import InputError, refusal
from settle.base.problems import Problems
from settle.base.progress import report_progress
from settle.contract.accrual import PER, Accrual
from settle.contract.findings import Chart, Findings, Section
from settle.contract.hooks import hookimpl
from settle.contract.ledger import Ledger
from settle.contract.price_checks import require_prices
from settle.contract.rules import Charge, Comparison, Note, PriceStep, Report, Rule, Study, Tariff
from settle.contract.starts import with_starts
from settle.contract.tariff.amounts import Amount
from settle.contract.tariff.interval_charge import IntervalCharge
from settle.contract.tariff.intervals import Intervals
from settle.contract.tariff.priced import PricedCharge
from settle.contract.tariff.prices import Price
from settle.contract.tariff.quantities import Quantity
from settle.contract.tariff.shares import PoolShare
from settle.contract.tariff.values import Value, choose, greater, lesser, look_up
from settle.contract.tariff.weights import Weights
from settle.contract.time_of_use import TIME_OF_USE, check_time_of_use, hours_of_use
from settle.engine.settling import Settlement, settle_in_memory
from settle.model.day import Day, Resources
from settle.model.schema import Column, Table
from settle.model.settings import Settings, Strict
from settle.model.tables import LOCATION, MARKET, MW, PARTICIPANT, RESOURCE, ZONE

__all__ = [
    "LOCATION",
    "MARKET",
    "MW",
    "PARTICIPANT",
    "PER",
    "RESOURCE",
    "TIME_OF_USE",
    "ZONE",
    "Accrual",
    "Amount",
    "Charge",
    "Chart",
    "Clock",
    "Column",
    "Comparison",
    "Day",
    "Findings",
    "InputError",
    "IntervalCharge",
    "Intervals",
    "Ledger",
    "Note",
    "PoolShare",
    "Price",
    "PriceStep",
    "PricedCharge",
    "Problems",
    "Quantity",
    "Report",
    "Resources",
    "Rule",
    "Section",
    "Settings",
    "Settlement",
    "Strict",
    "Study",
    "Table",
    "Tariff",
    "Value",
    "Weights",
    "check_time_of_use",
    "choose",
    "greater",
    "hookimpl",
    "hours_of_use",
    "lesser",
    "look_up",
    "named_rows",
    "refusal",
    "report_progress",
    "require_prices",
    "settle_in_memory",
    "with_starts",
]
