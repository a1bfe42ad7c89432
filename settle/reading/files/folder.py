"""Finds each table's files: in the day's folder, in a workbook there, or under `[files]`."""

import datetime as dt
import fnmatch
import glob
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from settle.base.errors import refusal
from settle.base.problems import Problems
from settle.base.words import bare_word, nearest_word
from settle.model.config import AllSettings
from settle.model.schema import Table
from settle.reading.files.read_file import Input
from settle.reading.sources.opening import open_file
from settle.reading.sources.parquet import is_marker, is_parquet_folder
from settle.reading.sources.workbook import hidden_sheet

_TABLE_FILES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".parquet", ".pq", ".zip", ".gz")
_DATA = (*_TABLE_FILES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_WORKBOOKS = (".xlsx", ".xlsm")
_DATE_FIELD = re.compile(r"\{(day|next_day|previous_day)(?::([^{}]*))?\}")
_WITH_SHEET = re.compile(r"(.+\.xls[xm])#(.+)", re.IGNORECASE)
_STAGE_FIELD = "{stage}"
_PROSE = re.compile(r"read.?me(\W.*)?|(notes?|about|sources?|licen[cs]e|changelog)\.txt", re.IGNORECASE)
_DAY_OFFSETS = {"day": 0, "next_day": 1, "previous_day": -1}
# In a TOML string, the \r of downloads\rt_meter has become a control character.
_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})


def _with_dates(pattern: str, day: dt.date | None) -> str:
    def date(found: re.Match[str]) -> str:
        return format(day + dt.timedelta(_DAY_OFFSETS[found[1]]), found[2] or "") if day else found[0]

    return _DATE_FIELD.sub(date, pattern)


def has_stage(listed: Mapping[str, list[str]]) -> bool:
    return any(_STAGE_FIELD in pattern for patterns in listed.values() for pattern in patterns)


def with_stage(listed: Mapping[str, list[str]], stage: str) -> dict[str, list[str]]:
    return {table: [path.replace(_STAGE_FIELD, stage) for path in paths] for table, paths in listed.items()}


def _fits_any_run(pattern: str, item: Input, stages: Collection[str]) -> bool:
    """Whether the pattern names this file or sheet, for some day and stage."""

    def marked(field: re.Match[str]) -> str:
        form = (field[2] or "%F").replace("%F", "%Y-%m-%d")
        return re.sub("%[-#]?[A-Za-z]", "\1", re.sub("%[aAbB]", "\2", form))

    # Control characters mark the parts of a date, because fnmatch leaves them as they are.
    text = _DATE_FIELD.sub(marked, pattern).translate(_SLASHES).removeprefix("./").removeprefix("**/")
    name = item.name
    if found := _WITH_SHEET.fullmatch(text):
        text = found[0] if item.sheet else found[1]
        name += f"#{item.sheet}" if item.sheet else ""
    for stage in ("", *stages):
        regex = fnmatch.translate(text.replace(_STAGE_FIELD, stage or _STAGE_FIELD))
        if re.match(regex.replace("\1", r"\d{1,4}").replace("\2", r"[^\W\d_]+"), name, re.IGNORECASE):
            return True
    return False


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
    if (found := _WITH_SHEET.fullmatch(text)) and not (folder / text).exists():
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
    config: AllSettings,
    stage: str,
    tables: Mapping[str, Table],
    switched_off: Collection[str],
    problems: Problems,
) -> dict[str, list[Input]]:
    """The inputs of each table that the day settles. Any other table file in the folder is reported.

    `tables` are those of the day's plugins, and `switched_off` those that its settings leave out.
    """
    wanted = [name for name, table in tables.items() if table.is_settled_in(config.day.markets)]
    listed: dict[str, list[Input]] = {}
    for table, patterns in with_stage(config.files, stage).items():
        if table not in tables:
            warn_of_unread(patterns[0], table, problems)
        if table not in wanted:
            continue
        for pattern in patterns:
            with problems.gathering():
                listed.setdefault(table, []).extend(expand(pattern, folder, config.day.operating_day))
    names = {bare_word(table): table for table in tables}
    candidates = _candidates(folder, names, problems)
    named: dict[str, Input] = {}
    others = []
    for label, item in candidates:
        table = names.get(bare_word(label), "")
        if not table or table in config.files:
            others.append((label, item))
        elif table in named:
            message = f"both this and {_title(named[table])} contain the table {table}"
            remedy = "Remove one of them, or list both under [files] in day.toml."
            problems.add(message, remedy, file=_title(item))
        else:
            named[table] = item
    absent = [table for table in wanted if table not in named and table not in config.files]
    for name in dict.fromkeys(item.name for _, item in candidates if item.sheet):
        with problems.gathering():
            _refuse_hidden(folder / name, name, set(map(bare_word, absent)))
    taken = {
        (path, bare_word(item.sheet or ""))
        for items in listed.values()
        for item in items
        if isinstance(item.content, Path)
        for path in (item.content.resolve(), *item.content.resolve().parents)
    }
    paths = {path for path, _ in taken}
    named = {table: item for table, item in named.items() if table in wanted}
    unread = _Unread(config, named, absent, switched_off, set(tables) - set(wanted), problems)
    for label, item in others:
        path = (folder / item.name).resolve()
        is_taken = (path, "") in taken or (path, bare_word(label)) in taken
        if not is_taken and (item.sheet or path not in paths):
            unread.report(label, item)
    return listed | {table: [item] for table, item in named.items()}


@dataclass(frozen=True)
class _Unread:
    """Judges the files and sheets that are not read. `named` has those that were found by their names."""

    config: AllSettings
    named: Mapping[str, Input]
    absent: Collection[str]
    switched_off: Collection[str]
    of_other_market: Collection[str]
    problems: Problems

    def report(self, label: str, item: Input) -> None:
        if self._is_harmless(label, item):
            return
        is_strict = self.config.flat()["input.strict"]
        listing = f'"{item.name}#{item.sheet}"' if item.sheet else f'"{item.name}"'
        way_out = "hide the sheet" if item.sheet else "move it into a subfolder"
        remedy = f"To read it, put TABLE = {listing} under [files] in day.toml. Otherwise {way_out}."
        title = _title(item)
        if table := _named_for(label, self.switched_off):
            warn_of_unread(title, table, self.problems, is_strict)
        elif not item.sheet and (table := _named_for(label, self.named)):
            twin = _title(self.named[table])
            message = f"this file is named for the table {table}, but {twin} would be read instead"
            self.problems.add(message, remedy.replace("TABLE", table, 1), file=title)
        elif table := _meant_for(label, self.absent):
            remedy = f"Did you mean {table}? Rename it, list it under [files] in day.toml, or {way_out}."
            self.problems.add("no table has this name, so it would be ignored", remedy, file=title)
        elif is_strict:
            message = "input.strict is set, and this input is not read"
            self.problems.add(message, remedy, file=title, code="unread_file")
        else:
            message = "this input is not read. It is not named for a table, or [files] lists another file"
            self.problems.alert(message, remedy, code="unread_file", subject=title, file=title)

    def _is_harmless(self, label: str, item: Input) -> bool:
        if _PROSE.fullmatch(item.sheet or item.name) or _named_for(label, self.of_other_market):
            return True
        patterns = (pattern for patterns in self.config.files.values() for pattern in patterns)
        return any(_fits_any_run(pattern, item, self.config.day.stages) for pattern in patterns)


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
    """The table whose name it has, alone or with a suffix, as in rt_meter_final or rt_meter (1)."""
    for table in tables:
        name = r"[\W_]*".join(table.split("_"))
        if re.match(rf"(?i:{name})([\W_\dA-Z]|$)", label):
            return table
    return None


def _meant_for(label: str, tables: Collection[str]) -> str | None:
    """The table whose name it nearly has."""
    spellings = {bare_word(table): table for table in tables}
    word = bare_word(label)
    begun = next((name for name in spellings if word.startswith(name)), "")
    return spellings.get(nearest_word(word, spellings, 0.8) or begun)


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
                    filled = {source.sheet_name for source in sources if any(map(any, source.head))}
                    sheets = [sheet for sheet in sheets if sheet in filled or bare_word(sheet) in names]
                    found += [(sheet, Input(path.name, path, sheet)) for sheet in sheets]
                    continue
        if path.suffix.lower() in _DATA:
            # rt_meter.old.csv is not rt_meter, but rt_meter.csv.gz is.
            label += "".join(suffix for suffix in path.suffixes if suffix.lower() not in _DATA)
            found.append((label, Input(path.name, path)))
        elif nearest_word(label, names, 0.85) and path.suffix.lower() not in (".md", ".pdf", ".py"):
            found.append((f"{path.name} file", Input(path.name, path)))
    return found
