"""How a user declares the form of a file, so that it is read as it is."""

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

BILL = "statement"  # the table of `reconcile`, which no day holds
_SPELLINGS = {word.lower(): word for word in ("Wh", "kWh", "MWh", "W", "kW", "MW")}


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | dt.date | dt.time) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Word = Annotated[str, BeforeValidator(_as_text), StringConstraints(strip_whitespace=True)]
_Words = Annotated[list[_Word], BeforeValidator(_as_list)]


class FileLayout(Strict):
    """The form of a table's file: `[layouts.TABLE]` in `day.toml`. Nothing in it is executed."""

    columns: dict[str, _Word] = Field(
        default={}, description="Our column = their header. Columns not named are found as without a layout"
    )
    fill: dict[str, _Word] = Field(default={}, description="Our column = one value for every row")
    values: dict[str, dict[str, _Word]] = Field(
        default={}, description='Our column = { their word = ours }. "" is a blank'
    )
    across: dict[str, Annotated[dict[str, _Word], Field(min_length=1)]] = Field(
        default={},
        max_length=1,
        description="Our column = { their header = our value }. Each holds the number for that value",
    )
    where: dict[str, _Words] = Field(
        default={}, description="Their header = a word or a list. Only those rows are read"
    )
    ignore: _Words = Field(default=[], description="Their headers that are known not to matter")
    unit: Literal["Wh", "kWh", "MWh", "W", "kW", "MW"] | None = Field(
        default=None, description="The unit of the quantity"
    )
    sign: Literal["own", "injection", "withdrawal"] = Field(
        default="own", description="What a positive quantity is; own is the resource's own direction"
    )
    negate: dict[str, _Words] = Field(
        default={}, description="Their header = a word or a list. Those rows' quantities change sign"
    )
    subtract: _Word | None = Field(
        default=None, description="Their header of a number to take from the quantity"
    )
    multiply: StrictStr | FiniteFloat | None = Field(
        default=None,
        description="Their header of a number, or a number, by which the quantity is then multiplied",
    )
    add: bool = Field(default=False, strict=True, description="Add up rows with the same key and interval")
    minutes: float | None = Field(
        default=None, gt=0, le=527_040, strict=True, description="The length of a row, in place of the day's"
    )
    timezone: ZoneName | None = Field(default=None, description="The file's time zone, in place of the day's")
    last_row: _Word | None = Field(
        default=None, description="A trailer such as EOF. A file without it is refused as cut short"
    )
    files: str | None = Field(default=None, description="A pattern for the file's name, such as *_da.csv")

    @field_validator("unit", "sign", mode="before")
    @classmethod
    def _in_any_case(cls, word: Any) -> Any:
        return _SPELLINGS.get(word.lower(), word.lower()) if isinstance(word, str) else word

    @property
    def headers(self) -> list[str]:
        """Their headers that it names. It fits a file that has them all."""
        across = [header for headers in self.across.values() for header in headers]
        named = [*self.columns.values(), *across, *self.where, *self.negate, *self.operands, *self.ignore]
        return list(dict.fromkeys(named))

    @property
    def operands(self) -> list[str]:
        """Their headers that it subtracts or multiplies by."""
        return [header for header in (self.subtract, self.multiply) if isinstance(header, str)]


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
                reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
                remedy = ""
                if error["type"] == "extra_forbidden":
                    reason = "a layout has no such key"
                    remedy = did_you_mean(str(error["loc"][0]), FileLayout.model_fields)
                elif error["type"] in ("dict_type", "model_type"):
                    reason, remedy = "it should be pairs", 'Write them as { name = "value" }.'
                problems.add(f"{name}: {reason}", remedy, file=origin, value=str(error["input"]))
    return tuple(found)


def layouts_in(path: str | Path) -> dict[str, tuple[FileLayout, ...]]:
    """The layouts of a TOML file, which may be a `day.toml`."""
    given, problems = read_toml(Path(path)).get("layouts"), Problems()
    if not given or not isinstance(given, Mapping):
        raise refusal(
            "it has no layout", "Begin each with a line such as [layouts.rt_meter].", file=str(path)
        )
    found = {table: checked_layouts(table, fields, str(path), problems) for table, fields in given.items()}
    problems.raise_any()
    return found


def read_layouts(data: LayoutData, tables: Collection[str]) -> Layouts:
    """From a TOML file, or from a mapping of each table to its layout or a list of them."""
    problems, known, found = Problems(), [*tables, BILL], {}
    for table, given in (data if isinstance(data, Mapping) else layouts_in(data)).items():
        if table not in known:
            problems.add("there is no such table", did_you_mean(table, known), file="layouts", value=table)
        found[table] = checked_layouts(table, given, "layouts", problems)
    problems.raise_any()
    return found


def laid_over(new: Layouts, old: Layouts) -> Layouts:
    """Both, with each table's new layouts tried first."""
    return {
        table: (*new.get(table, ()), *(one for one in old.get(table, ()) if one not in new.get(table, ())))
        for table in {**old, **new}
    }


def plain_layouts(layouts: Layouts) -> dict[str, list[dict[str, Any]]]:
    """As JSON would hold them."""
    return {
        table: [layout.model_dump(exclude_defaults=True) for layout in several]
        for table, several in layouts.items()
    }
