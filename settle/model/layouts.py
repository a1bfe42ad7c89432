"""Layouts, with which a user describes a file so that settle can read it unchanged."""

import datetime as dt
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    FiniteFloat,
    StrictStr,
    StringConstraints,
    ValidationError,
    field_validator,
)

from settle.base.errors import refusal
from settle.base.problems import Problems
from settle.base.words import did_you_mean
from settle.model.settings import Strict, ZoneName
from settle.model.toml_files import read_toml
from settle.model.value_errors import plain_wording

BILL = "statement"  # the table of `reconcile`, which no day holds
_SPELLINGS = {word.lower(): word for word in ("Wh", "kWh", "MWh", "W", "kW", "MW")}


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | dt.date | dt.time) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_place(value: Any) -> Any:
    if type(value) is int:
        if value < 1:
            raise ValueError("columns are numbered from 1")
        return value
    text = _as_text(value)
    if not isinstance(text, str):
        raise ValueError("a column is named by its header or by its number")
    return text.strip()


def _as_places(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return _as_place(value)
    if not value:
        raise ValueError("the list names no column")
    return [_as_place(each) for each in value]


Place = str | int  # a file's column, by its header or by its number from 1
_Place = Annotated[Place, BeforeValidator(_as_place)]
_Places = Annotated[Place | list[Place], BeforeValidator(_as_places)]
_Word = Annotated[str, BeforeValidator(_as_text), StringConstraints(strip_whitespace=True)]
_Words = Annotated[list[_Word], BeforeValidator(_as_list)]


class FileLayout(Strict):
    """Describes how a table's file is laid out: `[layouts.TABLE]` in `day.toml`.

    Nothing in a layout is run as code.
    """

    columns: Mapping[str, _Places] = Field(
        default={},
        description="Pairs of settle's column = the file's header, or the column's number from 1. "
        "The columns in a list are added up. Other columns are found as they are without a layout",
    )
    fill: dict[str, _Word] = Field(
        default={}, description="Pairs of settle's column = one value to use in every row"
    )
    values: dict[str, dict[str, _Word]] = Field(
        default={},
        description="Words to replace, written as column = { word in the file = word for settle }. "
        '"" means a blank',
    )
    across: dict[str, Annotated[dict[str, _Word], Field(min_length=1)]] = Field(
        default={},
        max_length=1,
        description="For a file with one column of numbers for each value, such as each resource. "
        "Write settle's column = { the file's header = the value that its numbers are for }",
    )
    where: dict[str, _Words] = Field(
        default={},
        description="Pairs of the file's header = a word or a list of words. "
        "Only the rows that match are read",
    )
    ignore: Annotated[list[_Place], BeforeValidator(_as_list)] = Field(
        default=[],
        description="The headers or numbers of columns that do not matter. The file need not have them",
    )
    unit: Literal["Wh", "kWh", "MWh", "W", "kW", "MW"] | None = Field(
        default=None, description="The unit of the quantity"
    )
    sign: Literal["own", "injection", "withdrawal"] = Field(
        default="own",
        description="What a positive quantity means. With own, it is positive in the resource's own "
        "direction",
    )
    negate: dict[str, _Words] = Field(
        default={},
        description="Pairs of the file's header = a word or a list of words. "
        "In the rows that match, the quantity changes sign",
    )
    subtract: _Places | None = Field(
        default=None,
        description="The header or number of a column to subtract from the quantity, or a list of them",
    )
    multiply: StrictStr | FiniteFloat | None = Field(
        default=None,
        description="A number, or the file's header for a column of numbers. "
        "The quantity is multiplied by it, after any subtraction",
    )
    add: bool = Field(default=False, strict=True, description="Add up rows with the same key and interval")
    widths: bool = Field(
        default=False,
        strict=True,
        description="For offers: each block's MW is its width, and the blocks are in the order of the file",
    )
    minutes: float | None = Field(
        default=None,
        gt=0,
        le=527_040,
        strict=True,
        description="The length of each row in minutes. It overrides the day's setting",
    )
    timezone: ZoneName | None = Field(
        default=None, description="The file's time zone. It overrides the day's time zone"
    )
    last_row: _Word | None = Field(
        default=None,
        description="The text of the file's last row, such as EOF. "
        "A file without it is refused as incomplete",
    )
    files: str | None = Field(
        default=None,
        description="Use the layout only for files whose name matches this pattern, such as *_da.csv",
    )

    @field_validator("unit", "sign", mode="before")
    @classmethod
    def _in_any_case(cls, word: Any) -> Any:
        return _SPELLINGS.get(word.lower(), word.lower()) if isinstance(word, str) else word

    @property
    def places(self) -> list[Place]:
        """The headers and column numbers that the layout reads. It fits a file that has all of them."""
        columns = [place for name in self.columns for place in self.terms(name)]
        across = [header for headers in self.across.values() for header in headers]
        return list(dict.fromkeys([*columns, *across, *self.where, *self.negate, *self.operands]))

    @property
    def headers(self) -> list[str]:
        """The headers among `places`."""
        return [place for place in self.places if isinstance(place, str)]

    @property
    def converts(self) -> bool:
        """Whether it gives the quantity a unit, a factor or a sign."""
        return bool(self.unit or self.multiply or self.sign != "own")

    def terms(self, name: str) -> list[Place]:
        """The file's columns that add up to one of settle's columns. Usually there is only one."""
        return list(_as_list(self.columns.get(name, [])))

    @property
    def subtracted(self) -> list[Place]:
        """The file's columns that are subtracted from the quantity."""
        if self.subtract is None:
            return []
        return list(_as_list(self.subtract))

    @property
    def operands(self) -> list[Place]:
        """The file's columns that the layout adds to another, subtracts or multiplies by."""
        found = [place for name in self.columns for place in self.terms(name)[1:]]
        found += self.subtracted
        if isinstance(self.multiply, str):
            found.append(self.multiply)
        return found


Layouts = Mapping[str, tuple[FileLayout, ...]]
LayoutData = str | Path | Mapping[str, Any]


def checked_layouts(table: str, given: Any, origin: str, problems: Problems) -> tuple[FileLayout, ...]:
    """One table's layouts, from one or a list of them as TOML gives them."""
    found = []
    for fields in _as_list(given):
        try:
            found.append(FileLayout.model_validate(fields))
        except ValidationError as invalid:
            for error in invalid.errors():
                name = ".".join(map(str, ("layouts", table, *error["loc"])))
                reason, remedy = plain_wording(error)
                if error["type"] == "extra_forbidden":
                    reason = "a layout has no such key"
                    remedy = did_you_mean(str(error["loc"][0]), FileLayout.model_fields)
                elif error["type"] in ("dict_type", "model_type"):
                    reason, remedy = (
                        "the value must be pairs of names and values",
                        'Write them as { name = "value" }.',
                    )
                problems.add(f"{name}: {reason}", remedy, file=origin, value=str(error["input"]))
    return tuple(found)


def layouts_in(path: str | Path) -> dict[str, tuple[FileLayout, ...]]:
    """The layouts of a TOML file, which may be a `day.toml`."""
    given, problems = read_toml(Path(path)).get("layouts"), Problems()
    if not given or not isinstance(given, Mapping):
        raise refusal(
            "the file has no layout",
            "Begin each layout with a line such as [layouts.rt_meter].",
            file=str(path),
        )
    found = {table: checked_layouts(table, fields, str(path), problems) for table, fields in given.items()}
    problems.raise_any()
    return found


def read_layouts(data: LayoutData, tables: Collection[str]) -> Layouts:
    """Reads layouts from a TOML file, or from a mapping of each table to a layout or a list of layouts."""
    problems, known, found = Problems(), [*tables, BILL], {}
    for table, given in (data if isinstance(data, Mapping) else layouts_in(data)).items():
        if table not in known:
            problems.add("there is no such table", did_you_mean(table, known), file="layouts", value=table)
        found[table] = checked_layouts(table, given, "layouts", problems)
    problems.raise_any()
    return found


def laid_over(new: Layouts, old: Layouts) -> Layouts:
    """Combines two sets of layouts. For each table, the new layouts are tried first."""
    return {
        table: (*new.get(table, ()), *(one for one in old.get(table, ()) if one not in new.get(table, ())))
        for table in {**old, **new}
    }


def plain_layouts(layouts: Layouts) -> dict[str, list[dict[str, Any]]]:
    """The layouts as plain values that can be written as JSON."""
    return {
        table: [layout.model_dump(exclude_defaults=True) for layout in several]
        for table, several in layouts.items()
    }
