"""Names that `settle.plugin` had in 0.1 and that have since been moved or renamed. They will keep working."""

from settle.base import arrays as _arrays, money as _money, steps as _steps, words as _words
from settle.base.arrays import (
    Array as Array,
    Floats as Floats,
    Ints as Ints,
    Mask as Mask,
    group_ids as group_ids,
    is_blank as is_blank,
    subset as subset,
)
from settle.base.money import (
    HOUR as HOUR,
    MICRO as MICRO,
    MWH as MWH,
    Exact as Exact,
    decimal_text as decimal_text,
    millionths as millionths,
    money_text as money_text,
    number_text as number_text,
)
from settle.base.steps import Steps as Steps, describe_times as describe_times
from settle.contract import posting as _posting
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
from settle.contract.posting import make_lines as make_lines
from settle.contract.price_checks import files_of as files_of
from settle.engine import settling as _settling
from settle.reading.columns import intervals as _intervals
from settle.reading.columns.read_columns import market_of as market_of
from settle.reading.files.read_file import Reader as Reader
from settle.reading.sources.sheet import Reading as Reading, Sheet as Sheet
from settle.reading.sources.source import RowsSource as RowsSource, Source as Source
from settle.reading.times import clock_changes as _clock_changes
from settle.reading.times.hour_numbers import hour_starts as hour_starts

Layout = _steps.Placement
aligned = _steps.on_one_grid
allocate = _posting.split_into_lines
blanks = _arrays.all_blank
categorical = _arrays.text_column
coded = _arrays.text_from_codes
compute = _settling.settle_in_memory
constant = _arrays.repeated_text
each = _arrays.map_texts
filled = _arrays.fill_blanks
flags = _intervals.read_flags
in_use = _arrays.drop_unused_texts
instants = _clock_changes.read_instants
joined = _intervals.join_texts
nearest = _words.nearest_word
optional = _arrays.with_blanks
positions = _arrays.positions_in
recoded = _arrays.sorted_text_from_codes
records = _arrays.named_rows
renamed = _arrays.rename_texts
rounded = _money.round_half_away
some = _words.short_list
split = _money.split_cents
squash = _words.bare_word
stack = _arrays.stack_frames
suggest = _words.did_you_mean
totals = _arrays.sum_by_group
unmet = _steps.needs_in_gaps
