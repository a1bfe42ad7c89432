"""The public API for plugins. The built-in ones import nothing else of settle."""

from settle.base.arrays import (
    Array,
    Floats,
    Ints,
    Mask,
    blanks,
    categorical,
    coded,
    constant,
    each,
    filled,
    group_ids,
    in_use,
    is_blank,
    optional,
    positions,
    recoded,
    records,
    renamed,
    stack,
    subset,
    totals,
)
from settle.base.errors import InputError, refusal
from settle.base.money import (
    HOUR,
    MICRO,
    MWH,
    Exact,
    decimal_text,
    millionths,
    money_text,
    number_text,
    rounded,
    split,
)
from settle.base.problems import Problems
from settle.base.progress import report_progress
from settle.base.steps import Layout, Steps, aligned, describe_times, unmet
from settle.base.words import nearest, some, squash, suggest
from settle.contract.explanation import (
    Explanation,
    Inquiry,
    Series,
    Term,
    cents_term,
    explain_share,
    mwh_text,
    source_of,
    sources_of,
    total_of,
)
from settle.contract.findings import Chart, Findings, Section
from settle.contract.hooks import hookimpl
from settle.contract.ledger import Ledger
from settle.contract.posting import allocate, make_lines
from settle.contract.price_checks import files_of, require_prices
from settle.contract.rules import Charge, PriceStep, Report, Rule, Study
from settle.engine.settling import Settlement, compute
from settle.model.day import Day
from settle.model.schema import Column, Table
from settle.model.settings import Settings, Strict
from settle.model.tables import LOCATION, MARKET, MW, PARTICIPANT, RESOURCE, ZONE
from settle.reading.hours import hour_starts
from settle.reading.instants import instants
from settle.reading.rows import Reader
from settle.reading.sheet import Reading, Sheet
from settle.reading.source import RowsSource, Source
from settle.reading.timing import flags, joined
from settle.reading.typed import market_of

__all__ = [
    "HOUR",
    "LOCATION",
    "MARKET",
    "MICRO",
    "MW",
    "MWH",
    "PARTICIPANT",
    "RESOURCE",
    "ZONE",
    "Array",
    "Charge",
    "Chart",
    "Column",
    "Day",
    "Exact",
    "Explanation",
    "Findings",
    "Floats",
    "InputError",
    "Inquiry",
    "Ints",
    "Layout",
    "Ledger",
    "Mask",
    "PriceStep",
    "Problems",
    "Reader",
    "Reading",
    "Report",
    "RowsSource",
    "Rule",
    "Section",
    "Series",
    "Settings",
    "Settlement",
    "Sheet",
    "Source",
    "Steps",
    "Strict",
    "Study",
    "Table",
    "Term",
    "aligned",
    "allocate",
    "blanks",
    "categorical",
    "cents_term",
    "coded",
    "compute",
    "constant",
    "decimal_text",
    "describe_times",
    "each",
    "explain_share",
    "files_of",
    "filled",
    "flags",
    "group_ids",
    "hookimpl",
    "hour_starts",
    "in_use",
    "instants",
    "is_blank",
    "joined",
    "make_lines",
    "market_of",
    "millionths",
    "money_text",
    "mwh_text",
    "nearest",
    "number_text",
    "optional",
    "positions",
    "recoded",
    "records",
    "refusal",
    "renamed",
    "report_progress",
    "require_prices",
    "rounded",
    "some",
    "source_of",
    "sources_of",
    "split",
    "squash",
    "stack",
    "subset",
    "suggest",
    "total_of",
    "totals",
    "unmet",
]
