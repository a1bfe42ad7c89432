"""Tools for rules that work on whole arrays: exact money, step functions, and columns of text or blanks."""

from settle.base.arrays import (
    Array as Array,
    Floats as Floats,
    Ints as Ints,
    Mask as Mask,
    all_blank as all_blank,
    drop_unused_texts as drop_unused_texts,
    fill_blanks as fill_blanks,
    group_ids as group_ids,
    is_blank as is_blank,
    map_texts as map_texts,
    positions_in as positions_in,
    rename_texts as rename_texts,
    repeated_text as repeated_text,
    sorted_text_from_codes as sorted_text_from_codes,
    stack_frames as stack_frames,
    subset as subset,
    sum_by_group as sum_by_group,
    text_column as text_column,
    text_from_codes as text_from_codes,
    with_blanks as with_blanks,
)
from settle.base.money import (
    HOUR as HOUR,
    MICRO as MICRO,
    MWH as MWH,
    Exact as Exact,
    millionths as millionths,
    split_cents as split_cents,
)
from settle.base.steps import (
    Placement as Placement,
    Steps as Steps,
    needs_in_gaps as needs_in_gaps,
    on_one_grid as on_one_grid,
)
from settle.contract.posting import make_lines as make_lines, split_into_lines as split_into_lines
from settle.model.curves import Curves as Curves
from settle.model.prices import Prices as Prices
