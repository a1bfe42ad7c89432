"""Array types and the few operations on categorical columns that everything else shares."""

from collections import namedtuple
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.internals import create_dataframe_from_blocks

Array = NDArray[Any]
"""The type of any NumPy array."""
Ints = NDArray[np.int64]
"""The type of an array of 64-bit whole numbers."""
Floats = NDArray[np.float64]
"""The type of an array of floats."""
Mask = NDArray[np.bool_]
"""The type of an array of true or false values."""
OptionalInts = Any  # pandas' IntegerArray, whose stubs lack arithmetic
_FEW_NAMES = 100


def text_from_codes(codes: Array, names: Sequence[str] | pd.Index) -> pd.Categorical:
    """Makes a text column from positions in `names`. The names must all be different."""
    if isinstance(names, pd.Index):
        return _categorical(codes, pd.CategoricalDtype(names))
    if len(names) <= _FEW_NAMES:
        return _categorical(codes, _text_type(*names))
    return text_from_codes(codes, pd.Index(list(names), dtype=object))


@lru_cache(maxsize=1024)
def _text_type(*names: str) -> pd.CategoricalDtype:
    """The same few names occur in many columns, and pandas is slow to check and index them."""
    return pd.CategoricalDtype(pd.Index(names, dtype=object))


def _categorical(codes: Array, kind: pd.CategoricalDtype) -> pd.Categorical:
    column: Any = pd.Categorical.from_codes(codes, dtype=kind, validate=False)
    return cast(pd.Categorical, column)


def repeated_text(text: str, count: int) -> pd.Categorical:
    """Makes a text column with the same text in every row."""
    return text_from_codes(np.zeros(count, np.int8), [text])


def sorted_text_from_codes(codes: Array, names: Sequence[str]) -> pd.Categorical:
    """Makes a text column from positions in `names`. Its categories are sorted, with repeats removed."""
    distinct = sorted(dict.fromkeys(names))  # unlike a set, it keeps sorted names quick to sort
    if distinct == list(names):
        return text_from_codes(codes, distinct)
    place = {name: position for position, name in enumerate(distinct)}
    lookup = np.array([place[name] for name in names], np.min_scalar_type(-len(distinct) - 1))
    return text_from_codes(_looked_up(lookup, codes), distinct)


def _looked_up(lookup: Array, codes: Array) -> Array:
    return np.full(len(codes), lookup[0]) if len(lookup) == 1 else lookup.take(codes)


def text_column(column: Any) -> pd.Categorical:
    """Converts any column of text to a categorical. A missing value becomes an empty string."""
    values = getattr(column, "array", column)
    if not isinstance(values, pd.Categorical):
        values = pd.Categorical(np.asarray(values, dtype=object))
    elif values.categories.dtype == object and values.codes.min(initial=0) >= 0:
        return values
    return drop_unused_texts(sorted_text_from_codes(values.codes, [*map(str, values.categories), ""]))


def rename_texts(column: Any, rename: Callable[[str], str]) -> pd.Categorical:
    """Returns a text column with `rename` applied to each distinct text."""
    values = text_column(column)
    return sorted_text_from_codes(values.codes, [rename(name) for name in values.categories])


def map_texts(column: Any, function: Callable[[str], Any], dtype: Any = bool) -> Array:
    """Applies `function` to the text of every row. It is called only once for each distinct text."""
    values = text_column(column)
    results: Array = np.array([function(name) for name in values.categories.tolist()], dtype).take(
        values.codes
    )
    return results


def is_among(column: Any, texts: Iterable[str]) -> Mask:
    """Which rows have one of these texts. On a small table it is much faster than pandas' `isin`."""
    return map_texts(column, set(map(str, texts)).__contains__)


def drop_unused_texts(values: pd.Categorical) -> pd.Categorical:
    """Returns the column without the categories that no row uses."""
    if len(values.categories) == 1 and len(values):
        return values
    used = np.zeros(len(values.categories), bool)
    used[values.codes] = True
    if used.all():
        return values
    return text_from_codes(
        (np.cumsum(used) - 1).astype(values.codes.dtype)[values.codes], values.categories[used]
    )


def positions_in(column: Any, names: pd.Index) -> Ints:
    """Returns the position of each row's text in `names`, or -1 if it is not there."""
    values = text_column(column)
    if values.categories is names:
        return values.codes.astype(np.int64)
    return _looked_up(names.get_indexer(values.categories), values.codes)


def shared_codes(columns: Sequence[pd.Categorical]) -> tuple[list[Array], pd.Index]:
    """The codes of several text columns over one sorted set of categories."""
    kinds = {id(column.categories): column.categories for column in columns}
    names = max(kinds.values(), key=len)
    others = [kind for kind in kinds.values() if kind is not names and not kind.equals(names)]
    if not names.is_monotonic_increasing or any((names.get_indexer(kind) < 0).any() for kind in others):
        # Sorting lists that are each in order already is only a merge.
        merged = sorted(chain.from_iterable(kind.tolist() for kind in (names, *others)))
        names = pd.Index(list(dict.fromkeys(merged)), dtype=object)
    small = np.min_scalar_type(-len(names) - 1)
    lookups = {key: names.get_indexer(kind).astype(small) for key, kind in kinds.items()}
    return [_looked_up(lookups[id(column.categories)], column.codes) for column in columns], names


def stack_frames(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Joins frames that have the same columns, one below the other. Text columns stay categorical."""
    if len(frames) == 1:
        return frames[0]
    tables = [arrays_of(frame) for frame in frames]
    return frame_of({name: _stacked([table[name] for table in tables]) for name in tables[0]})


def _stacked(parts: list[Any]) -> Any:
    kind = parts[0].dtype
    if isinstance(kind, pd.CategoricalDtype):
        codes, names = shared_codes([text_column(part) for part in parts])
        return text_from_codes(np.concatenate(codes), names)
    if all(_is_ready(part) and part.dtype == kind for part in parts):
        if isinstance(kind, np.dtype):
            return np.concatenate(parts)
        if isinstance(kind, pd.Int64Dtype):
            values = np.concatenate([fill_blanks(part) for part in parts])
            return with_blanks(values, np.concatenate([is_blank(part) for part in parts]))
    columns = [pd.Series(part, dtype=part.dtype, copy=False) for part in parts]
    return pd.concat(columns, ignore_index=True).array


def arrays_of(frame: pd.DataFrame) -> dict[Any, Any]:
    """A frame's arrays by column, not copied, so do not change them. It is the reverse of `frame_of`."""
    return {name: _array_of(column) for name, column in frame.items()}


def _array_of(column: Any) -> Any:
    """The array behind a Series, or the array itself. Each step on a Series costs far more."""
    if not isinstance(column, pd.Series):
        return column
    kind = column.dtype
    if isinstance(kind, np.dtype) and kind.kind in "biuf":
        return np.asarray(column.array)
    return column.array


def frame_of(columns: dict[Any, Any]) -> pd.DataFrame:
    """A frame that shares these arrays. pandas' own constructor costs more than most small tables do."""
    if not columns or not all(map(_is_ready, columns.values())) or len(set(map(len, columns.values()))) > 1:
        return pd.DataFrame(columns, copy=False)
    blocks = [
        (values[None] if isinstance(values, np.ndarray) else values, np.array([place]))
        for place, values in enumerate(columns.values())
    ]
    count = len(next(iter(columns.values())))
    frame: pd.DataFrame = create_dataframe_from_blocks(
        blocks, pd.RangeIndex(count), _index_of(*columns).view()
    )
    return frame


def _is_ready(values: Any) -> bool:
    """Whether pandas holds such an array just as it is."""
    is_plain = type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "biuf"
    return is_plain or isinstance(values, pd.Categorical | pd.arrays.IntegerArray)


@lru_cache(maxsize=256)
def _index_of(*names: str) -> pd.Index:
    return pd.Index(names, dtype=object)


def named_rows(frame: pd.DataFrame) -> Iterator[Any]:
    """Returns the rows as named tuples. Use it for the few rows that a message or an explanation needs."""
    columns = (column.tolist() for _, column in frame.items())
    return map(_row_type(*map(str, frame.columns)), frame.index, *columns)


def row_picker(frame: pd.DataFrame) -> Callable[[int], Any]:
    """Returns a function that gets the named row at a position, much faster than `subset` would."""

    def picker(values: Any) -> Callable[[int], Any]:
        if not isinstance(values, pd.Categorical):
            return cast(Callable[[int], Any], values.__getitem__)
        texts, codes = values.categories.to_numpy(), values.codes
        return lambda place: texts[codes[place]]

    kind, pickers = _row_type(*map(str, frame.columns)), [picker(column.array) for _, column in frame.items()]
    return lambda place: kind(place, *(_plain(pick(place)) for pick in pickers))


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


@lru_cache(maxsize=256)
def _row_type(*names: str) -> Any:
    """`itertuples` makes a class at each call, which costs more than a few rows do."""
    return cast(Any, namedtuple)("Row", ["Index", *names], rename=True)


def subset(frame: pd.DataFrame, rows: Array) -> pd.DataFrame:
    """Returns the rows picked by a mask or by positions, renumbered from 0."""
    if rows.dtype == bool:
        if rows.all():
            return frame
        rows = np.flatnonzero(rows)
        if not len(rows):
            return frame.iloc[:0].reset_index(drop=True)
        if rows[-1] - rows[0] == len(rows) - 1:  # one stretch, as in a sorted table: no copy
            return frame.iloc[rows[0] : rows[-1] + 1].reset_index(drop=True)
    return frame_of({name: take_rows(column, rows) for name, column in frame.items()})


def take_rows(column: Any, rows: Array) -> Any:
    """A column's values at these positions. It is several times faster than pandas' own `take`."""
    values = _array_of(column)
    if isinstance(values, pd.Categorical):
        return _categorical(values.codes.take(rows), values.dtype)
    if isinstance(values, pd.arrays.IntegerArray):
        return with_blanks(fill_blanks(values).take(rows), is_blank(values).take(rows))
    return values.take(rows)


def with_blanks(values: Array, blank: Array | None = None) -> OptionalInts:
    """Makes a column of whole numbers that is blank where `blank` is true."""
    mask = np.zeros(len(values), bool) if blank is None else blank
    return pd.arrays.IntegerArray(values.astype(np.int64, copy=False), mask)


def all_blank(count: int) -> OptionalInts:
    """Makes a column of whole numbers in which every row is blank."""
    return with_blanks(np.zeros(count, np.int64), np.ones(count, bool))


def fill_blanks(column: Any, blank: int = 0) -> Ints:
    """Converts a column of whole numbers to a plain array. Blank rows get the value `blank`."""
    if isinstance(column.dtype, pd.Int64Dtype):
        column = _array_of(column)
    elif column.dtype == np.int64:
        return np.asarray(column.values if isinstance(column, pd.Series) else column)
    elif isinstance(column, np.ndarray):
        column = pd.Series(column, copy=False)
    return np.asarray(column.to_numpy(np.int64, na_value=blank))


def is_blank(column: Any) -> Mask:
    """Which rows of a column of numbers or times are blank."""
    return np.asarray(pd.isna(_array_of(column)))


def sum_by_group(groups: Array, values: Array, count: int) -> Ints:
    """The exact sum of whole numbers for each of `count` groups."""
    sums = np.zeros(count, np.int64)
    np.add.at(sums, groups, values)
    return sums


def group_ids(columns: Sequence[Any], count: int) -> Ints:
    """Returns a group number for each row.

    Rows get the same number if they are equal in all the columns. The numbers rise in the columns' sort
    order.
    """
    ids, span = np.zeros(count, np.int64), 1
    for column in columns:
        values = getattr(column, "array", column)
        if isinstance(values, pd.Categorical):
            codes, size = values.codes, len(values.categories)
        else:
            codes, distinct = pd.factorize(column, sort=True, use_na_sentinel=False)
            size = len(distinct)
        if span * size >= 2**62:
            ids, span = np.unique(ids, return_inverse=True)[1], count
        if size > 1:
            ids = codes.astype(np.int64) if span == 1 else ids * size + codes
        span *= max(size, 1)
    return ids


def largest_first(table: pd.DataFrame, column: str = "amount_cents") -> pd.DataFrame:
    """Sorts the rows by the absolute value of one column, largest first."""
    return subset(table, np.argsort(-np.abs(table[column].to_numpy()), kind="stable"))


def summed_differences(moved: list[pd.DataFrame]) -> pd.DataFrame:
    """Each participant's `difference_cents` over several tables, largest first."""
    table = pd.concat(moved) if moved else pd.DataFrame(columns=["participant", "difference_cents"])
    sums = table.groupby("participant", as_index=False)[["difference_cents"]].sum()
    return largest_first(sums[sums["difference_cents"] != 0], "difference_cents")
