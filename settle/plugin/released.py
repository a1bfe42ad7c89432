"""The names that `settle.plugin` had in 0.1 and that have been moved or renamed since. They stay for good."""

from settle.base.arrays import (
    Array,
    Floats,
    Ints,
    Mask,
    all_blank,
    drop_unused_texts,
    fill_blanks,
    group_ids,
    is_blank,
    map_texts,
    named_rows,
    positions_in,
    rename_texts,
    repeated_text,
    sorted_text_from_codes,
    stack_frames,
    subset,
    sum_by_group,
    text_column,
    text_from_codes,
    with_blanks,
)
from settle.base.money import (
    HOUR,
    MICRO,
    MWH,
    Exact,
    decimal_text,
    millionths,
    money_text,
    number_text,
    round_half_away,
    split_cents,
)
from settle.base.steps import Layout, Steps, describe_times, needs_in_gaps, on_one_grid
from settle.base.words import bare_word, did_you_mean, nearest_word, short_list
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
from settle.contract.posting import make_lines, split_into_lines
from settle.contract.price_checks import files_of
from settle.engine.settling import settle_in_memory
from settle.reading.columns.intervals import join_texts, read_flags
from settle.reading.columns.read_columns import market_of
from settle.reading.files.read_file import Reader
from settle.reading.sources.sheet import Reading, Sheet
from settle.reading.sources.source import RowsSource, Source
from settle.reading.times.clock_changes import read_instants
from settle.reading.times.hour_numbers import hour_starts

aligned = on_one_grid
allocate = split_into_lines
blanks = all_blank
categorical = text_column
coded = text_from_codes
compute = settle_in_memory
constant = repeated_text
each = map_texts
filled = fill_blanks
flags = read_flags
in_use = drop_unused_texts
instants = read_instants
joined = join_texts
nearest = nearest_word
optional = with_blanks
positions = positions_in
recoded = sorted_text_from_codes
records = named_rows
renamed = rename_texts
rounded = round_half_away
some = short_list
split = split_cents
squash = bare_word
stack = stack_frames
suggest = did_you_mean
totals = sum_by_group
unmet = needs_in_gaps

__all__ = [
    "HOUR",
    "MICRO",
    "MWH",
    "Array",
    "Exact",
    "Explanation",
    "Floats",
    "Inquiry",
    "Ints",
    "Layout",
    "Mask",
    "Reader",
    "Reading",
    "RowsSource",
    "Series",
    "Sheet",
    "Source",
    "Steps",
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
    "renamed",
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
