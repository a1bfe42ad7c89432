"""Tools for writing messages and your own explanations."""

from settle.base.messages import advice as advice, code_of as code_of
from settle.base.money import (
    decimal_text as decimal_text,
    money_text as money_text,
    number_text as number_text,
)
from settle.base.steps import describe_times as describe_times
from settle.base.words import (
    bare_word as bare_word,
    counted as counted,
    did_you_mean as did_you_mean,
    nearest_word as nearest_word,
    one_letter_slips as one_letter_slips,
    short_list as short_list,
)
from settle.contract.explanation import (
    Explanation as Explanation,
    Inquiry as Inquiry,
    Series as Series,
    Term as Term,
    cents_term as cents_term,
    explain_share as explain_share,
    mwh_text as mwh_text,
    source_of as source_of,
    sources_of as sources_of,
    total_of as total_of,
)
from settle.contract.price_checks import files_of as files_of
