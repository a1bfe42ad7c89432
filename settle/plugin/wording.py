"""For messages and hand-written explanations."""

from settle.base.messages import advice, code_of
from settle.base.money import decimal_text, money_text, number_text
from settle.base.steps import describe_times
from settle.base.words import bare_word, did_you_mean, nearest_word, short_list
from settle.contract.explanation import (
    Explanation,
    Inquiry,
    Term,
    cents_term,
    explain_share,
    mwh_text,
    source_of,
    sources_of,
    total_of,
)
from settle.contract.price_checks import files_of

__all__ = [
    "Explanation",
    "Inquiry",
    "Term",
    "advice",
    "bare_word",
    "cents_term",
    "code_of",
    "decimal_text",
    "describe_times",
    "did_you_mean",
    "explain_share",
    "files_of",
    "money_text",
    "mwh_text",
    "nearest_word",
    "number_text",
    "short_list",
    "source_of",
    "sources_of",
    "total_of",
]
