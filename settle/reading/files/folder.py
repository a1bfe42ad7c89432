"""Finds each table's files: in the day's folder, in a workbook there, or under `[files]`."""

import datetime as dt
import glob
import re
from collections.abc import Collection, Mapping
from pathlib import Path, PureWindowsPath

from settle.base.errors import refusal
from settle.base.problems import Problems
from settle.base.words import bare_word, nearest_word
from settle.reading.files.read_file import Input
from settle.reading.sources.opening import open_file
from settle.reading.sources.parquet import is_marker, is_parquet_folder
from settle.reading.sources.workbook import hidden_sheet

_DATA = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq", ".json", ".zip", ".gz")
_WORKBOOKS = (".xlsx", ".xlsm")
_DATE_FIELD = re.compile(r"\{(day|next_day|previous_day)(?::([^{}]*))?\}")
_DAY_OFFSETS = {"day": 0, "next_day": 1, "previous_day": -1}
# In a TOML string, the \r of downloads\rt_meter has become a control character.
_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})


def _with_dates(pattern: str, day: dt.date | None) -> str:
    def date(found: re.Match[str]) -> str:
        return format(day + dt.timedelta(_DAY_OFFSETS[found[1]]), found[2] or "") if day else found[0]

    return _DATE_FIELD.sub(date, pattern)


def refuse_paths_outside(listed: Mapping[str, list[str]], day: dt.date) -> None:
    """Checks the paths of a day that someone else sent. It looks only at their text, and opens no file."""
    for table, patterns in listed.items():
        for pattern in patterns:
            path = PureWindowsPath(_with_dates(pattern, day).translate(_SLASHES))
            if path.anchor or str(path).startswith("~") or any(part.startswith("..") for part in path.parts):
                remedy = "Put the file in the same folder as day.toml, and give its path from that folder."
                raise refusal(
                    f"the path in files.{table} leads outside the day's own files",
                    remedy,
                    file="day.toml",
                    value=pattern,
                )


def expand(pattern: str, folder: Path, day: dt.date | None) -> list[Input]:
    """The files that a path names. It may hold a glob, dates such as {day:%Y%m%d}, and #Sheet."""

    text = _with_dates(pattern, day)
    text = text if (folder / text).exists() else text.translate(_SLASHES)
    sheet = None
    if (found := re.fullmatch(r"(.+\.xls[xm])#(.+)", text, re.IGNORECASE)) and not (folder / text).exists():
        text, sheet = found[1], found[2]
    text = str(Path(text).expanduser()) if text.startswith("~/") else text
    names = [text.rstrip("/") or text] if text and (folder / text).exists() else _matches(text, folder)
    inputs = [Input(name, folder / name, sheet) for name in names]
    for name in names if sheet else ():
        _refuse_hidden(folder / name, name, {bare_word(sheet or "")})
    if not inputs:
        start = "" if Path(text).is_absolute() else f" It is relative to {folder.resolve()}."
        raise refusal("there is no such file", f"Check the path.{start}", file=text)
    return inputs


def _matches(pattern: str, folder: Path) -> list[str]:
    """The files that fit, and the folders of Parquet parts, with no part taken twice."""
    found = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    names = [name.rstrip("/") for name in found if not is_marker(Path(name).name)]
    files = {name for name in names if not (folder / name).is_dir()}
    opened = {parent for name in names for parent in Path(name).parents}

    def is_table(name: str) -> bool:
        # Beside files, a folder with a plain name is more likely an archive of old ones.
        is_meant = not files or name.lower().endswith(".parquet") or "=" in Path(name).name
        return is_meant and Path(name) not in opened and is_parquet_folder(folder / name)

    return [name for name in names if name in files or is_table(name)]


def _refuse_hidden(path: Path, name: str, needed: Collection[str]) -> None:
    """Refuses a workbook that has one of the `needed` sheets only as a hidden one."""
    sheets = list(open_file(path, name))
    unseen = set(needed) - {bare_word(sheet.sheet_name) for sheet in sheets}
    for hidden in sheets[0].hidden_sheets if sheets else ():
        if bare_word(hidden) in unseen:
            raise hidden_sheet(name, hidden)


def find_inputs(
    folder: Path,
    listed: Mapping[str, list[str]],
    tables: Collection[str],
    wanted: Collection[str],
    day: dt.date,
    problems: Problems,
    unread: Collection[str] = (),
    strict: bool = False,
) -> dict[str, list[Input]]:
    """The inputs of each of the `wanted` tables that has any. No plugin of the day uses the `unread` ones."""
    inputs: dict[str, list[Input]] = {}
    for table, patterns in listed.items():
        if table in unread:
            warn_of_unread(patterns[0], table, problems)
        for pattern in patterns if table in wanted else ():
            with problems.gathering():
                inputs.setdefault(table, []).extend(expand(pattern, folder, day))
    taken = {
        path
        for items in inputs.values()
        for item in items
        if isinstance(item.content, Path)
        for path in (item.content.resolve(), *item.content.resolve().parents)
    }
    names = {bare_word(table): table for table in tables}
    strays = []
    candidates = _candidates(folder, names, problems)
    for label, item in candidates:
        table = names.get(bare_word(label), "")
        is_listed = isinstance(item.content, Path) and item.content.resolve() in taken
        if not table or table in listed:
            strays += [] if is_listed else [(label, item)]
        elif table in inputs:
            message = f"both this and {_title(inputs[table][0])} contain the table {table}"
            problems.add(
                message, "Remove one of them, or list both under [files] in day.toml.", file=_title(item)
            )
        else:
            inputs[table] = [item]
    absent = [table for table in tables if table not in inputs and table not in listed]
    missing = {bare_word(table) for table in absent if table in wanted}
    for name in dict.fromkeys(item.name for _, item in candidates if item.sheet):
        with problems.gathering():
            _refuse_hidden(folder / name, name, missing)
    for label, item in strays:
        if idle := [table for table in unread if bare_word(table) == bare_word(label)]:
            warn_of_unread(_title(item), idle[0], problems, strict)
        elif not item.sheet and (
            twin := _named_for(label, [name for name in inputs if name in wanted and name not in listed])
        ):
            remedy = (
                f'Say which file to read under [files] in day.toml, such as {twin} = "{item.name}". '
                "Or move one of the files out of the folder."
            )
            message = (
                f"this file is named for the table {twin}, but {_title(inputs[twin][0])} would be read "
                "instead"
            )
            problems.add(message, remedy, file=item.name)
        else:
            _report_stray(label, item, absent, bool(listed), problems, strict)
    return {table: items for table, items in inputs.items() if table in wanted}


def warn_of_unread(file: str, table: str, problems: Problems, strict: bool = False) -> None:
    reason = f"none of this day's plugins uses the table {table}. Check tariff and [plugins] in day.toml."
    if strict:
        problems.add(
            "input.strict is set, and this input is not read",
            f"Remove it from the day's inputs, because {reason}",
            file=file,
            code="unread_file",
        )
    else:
        problems.warn(f"{file} was not read, because {reason}", "unread_table")


def _named_for(label: str, tables: Collection[str]) -> str | None:
    """The table whose name it has with a suffix, as in rt_meter_final or rt_meter (1)."""
    patterns = {table: r"[\W_]*".join(table.split("_")) for table in tables}
    return next(
        (table for table, name in patterns.items() if re.match(rf"(?i:{name})[\W_\dA-Z]", label)), None
    )


def _title(item: Input) -> str:
    return f"{item.name}[{item.sheet}]" if item.sheet else item.name


def _candidates(folder: Path, names: Collection[str], problems: Problems) -> list[tuple[str, Input]]:
    """Each file, or each sheet of a workbook not named for a table, with the name it goes by."""
    found = []
    for path in sorted(folder.iterdir()):
        label = path.name.partition(".")[0]
        if path.name.startswith((".", "~$")) or path.suffix.lower() == ".toml":
            continue
        if path.is_dir() and path.suffix.lower() not in _DATA:
            if bare_word(path.name) in names and is_parquet_folder(path):
                found.append((path.name, Input(path.name, path)))
            continue
        if path.suffix.lower() in _WORKBOOKS and bare_word(label) not in names:
            with problems.gathering():
                sources = list(open_file(path, path.name))
                sheets = [source.sheet_name for source in sources]
                hidden = [sheet for source in sources[:1] for sheet in source.hidden_sheets]
                if any(bare_word(sheet) in names for sheet in (*sheets, *hidden)):
                    found += [(sheet, Input(path.name, path, sheet)) for sheet in sheets]
                    continue
        if path.suffix.lower() in _DATA:
            # rt_meter.old.csv is not rt_meter, but rt_meter.csv.gz is.
            label += "".join(suffix for suffix in path.suffixes if suffix.lower() not in _DATA)
            found.append((label, Input(path.name, path)))
        elif nearest_word(label, names, 0.85) and path.suffix.lower() not in (".md", ".pdf", ".py"):
            found.append((f"{path.name} file", Input(path.name, path)))
    return found


def _report_stray(
    label: str, item: Input, absent: list[str], has_list: bool, problems: Problems, strict: bool
) -> None:
    spellings = {bare_word(table): table for table in absent}
    word = bare_word(label)
    close = nearest_word(word, spellings, 0.8) or next(
        (name for name in spellings if word.startswith(name)), None
    )
    if close:
        table = spellings[close]
        rename = (
            f"the sheet to {table}" if item.sheet else f"the file to {table}.csv (or .xlsx, .tsv, .parquet)"
        )
        remedy = (
            f"Did you mean {table}? Rename {rename}, list it under [files] in day.toml, or move it out of "
            "the day's folder."
        )
        problems.add("no table has this name, so it would be ignored", remedy, file=_title(item))
    elif has_list and re.search(r"\d{4}", label):
        return  # other days' downloads are to be expected
    elif strict:
        remedy = (
            "Move it out of the day's folder, or list it under [files] in day.toml, such as TABLE = "
            f'"{item.name}".'
        )
        problems.add(
            "input.strict is set, and this input is not read", remedy, file=_title(item), code="unread_file"
        )
    else:
        problems.warn(
            f"{_title(item)} was not read. Either it is not named for a table, or [files] in day.toml "
            "lists another file for that table.",
            "unread_file",
        )
