"""A run's manifest: what it is, how it was made, and the checksum of each of its files."""

import datetime as dt
import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeVar

import pyarrow as pa
from pydantic import BaseModel, Field, ValidationError

from settle.base.alerts import About, Alert
from settle.base.errors import DamageError, StoreError, refusal
from settle.base.messages import Message
from settle.model.settings import Strict
from settle.store import old_formats

FORMAT = 4
MANIFEST = "manifest.json"
MANIFEST_CHECKSUM = "manifest.sha256"
RESTORE = "Restore it from a backup."
MISSING = (FileNotFoundError, NotADirectoryError, IsADirectoryError)  # the ways for a file not to be there


class UnreadableError(StoreError):
    """A record cannot be read, but nothing shows that it is damaged. Never go on as if it were lost."""


class StoredFile(Strict):
    """`path` starts at the day's folder. It names an earlier run's file where a table is unchanged."""

    path: str = Field(pattern=r"^v\d+(-w\d+)?(/[a-z]+)?/\w+\.parquet$")
    sha256: str
    bytes: int
    rows: int


class StoredCharge(Strict):
    title: str
    pool: str
    formula: str
    allocated: bool
    unit: str
    plugin: str
    roundings: int = 1  # how many times a line of a share is rounded
    settles_energy: bool = False


class StoredPlugin(Strict):
    """A plugin that took part. `sha256` is of its source."""

    version: str
    sha256: str
    set_prices: bool


class Step(Strict):
    """One change of a what-if, or several that are only valid together."""

    label: str
    altered: Literal["amounts", "inputs only", "nothing"]
    drift: bool = False


class Carried(Strict):
    """A run's corrections to one table or setting of its files, and the versions that made them."""

    subject: str
    count: int
    origins: list[str]


class Uncorrected(Strict):
    """The files as they were read. A table that differs from the run's input is in `uncorrected/`."""

    settings: dict[str, Any]
    tables: list[str]


class AcceptedAlert(Strict):
    """An alert that a run or a billing was stored with, and who accepted it."""

    code: str
    subject: str
    figures: str
    about: About
    message: str
    accepted_by: str

    @classmethod
    def of(cls, alert: Alert, accepted_by: str) -> "AcceptedAlert":
        return cls(
            code=alert.code,
            subject=alert.subject,
            figures=alert.figures,
            about=alert.about,
            message=alert.finding,
            accepted_by=accepted_by,
        )

    @property
    def identity(self) -> tuple[str, str, str]:
        return self.code, self.subject, self.figures


class PeriodAmount(Strict):
    """A row's amount for a month, a year or a period. It should be in every day from `first` to `last`."""

    table: str
    name: str
    amount: str
    per: str
    first: dt.date
    last: dt.date

    def covers(self, day: dt.date) -> bool:
        return self.first <= day <= self.last


class Digest(Strict):
    """What billing compares across days. A table whose values hardly vary has no fingerprint."""

    fingerprints: dict[str, str]
    moved_cents: int
    period_amounts: list[PeriodAmount]


class Manifest(Strict):
    """Every field added since format 1 has a default, so that older runs open as they are."""

    format: int = FORMAT
    id: str
    created: dt.datetime
    stage: str
    reason: str = ""
    previous: str | None = None
    issued_from: str | None = None
    issued_chain: list[str] = []
    notice: str = ""
    carried: list[Carried] = []
    uncorrected: Uncorrected | None = None
    settings: dict[str, Any]
    layouts: dict[str, list[dict[str, Any]]] = {}
    versions: dict[str, str]
    code_digest: str
    charges: dict[str, StoredCharge]
    settings_read: dict[str, list[str]]
    repriced: dict[str, str]
    not_computed: list[str]
    given: list[str] = []
    steps: list[Step] = []
    warnings: list[str]
    remarks: list[str]
    files: dict[str, StoredFile]
    user: str = ""
    previous_checksum: str = ""
    reverts: str | None = None
    estimated_mwh: float | None = None  # None if no reading is estimated
    period: str = ""  # of a what-if that was made with those of other days
    plugins: dict[str, StoredPlugin] = {}
    drift_cents: dict[str, int] = {}
    warning_codes: dict[str, str] = {}
    alerts: list[AcceptedAlert] = []
    accept: list[str] = []  # the codes that the day's day.toml accepts for good
    digest: Digest | None = None
    also_reverts: list[str] = []
    batch: str = ""  # the same for the what-ifs that one command made for several days
    warning_subjects: dict[str, str] = {}

    @property
    def issued(self) -> list[str]:
        """The what-ifs that this version issued."""
        return list(dict.fromkeys(filter(None, [*self.issued_chain, self.issued_from])))

    @property
    def reverted(self) -> list[str]:
        """The versions that this version reverted."""
        return [self.reverts, *self.also_reverts] if self.reverts else []

    @property
    def has_alerts_on_record(self) -> bool:
        return self.format >= 4

    @property
    def coded_warnings(self) -> list[str]:
        """The warnings, each with its code."""
        codes = self.warning_codes if self.format >= 3 else old_formats.WARNING_CODES
        return [
            Message(text, code=codes.get(text, ""), subject=self.warning_subjects.get(text, ""))
            for text in self.warnings
        ]


def sha256(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except MISSING:
        raise DamageError(f"{path} is missing. {RESTORE}") from None
    except OSError as error:
        raise UnreadableError(f"{path} cannot be read: {error.strerror}.") from None


def read_bytes(path: Path) -> bytes:
    with _reading(path):
        return path.read_bytes()


def verified_bytes(path: Path, checksum: str | None, size: int | None = None) -> pa.Buffer:
    """A stored file, unless it is not what was written.

    The memory is pyarrow's own. One of its threads may be the last to let go of it, and to free Python's
    memory that thread would need the interpreter. If Python is exiting just then, the process aborts.
    """
    with _reading(path), path.open("rb") as file:
        found = os.fstat(file.fileno()).st_size
        if size not in (None, found):
            raise DamageError(f"{path} is damaged: it has {found:,} bytes, not {size:,}. {RESTORE}")
        data = pa.allocate_buffer(found, pa.system_memory_pool())  # the default pool is slower to grow
        file.readinto(data)
    if sha256(data) != checksum:
        raise DamageError(f"{path} is damaged: its checksum has changed. {RESTORE}")
    return data


def intact_but_unreadable(path: Path, cause: object) -> UnreadableError:
    return UnreadableError(f"{path} matches its checksum, but settle cannot read it: {cause}.")


_Model = TypeVar("_Model", bound=BaseModel)


def sealed(manifest: BaseModel) -> dict[str, bytes]:
    """The two files to write. The second is in the form that `sha256sum -c` reads."""
    data = json.dumps(manifest.model_dump(mode="json"), indent=1).encode() + b"\n"
    return {MANIFEST: data, MANIFEST_CHECKSUM: f"{sha256(data)}  {MANIFEST}\n".encode()}


def read_sealed(folder: Path, model: type[_Model], newest_format: int) -> tuple[_Model, str]:
    """The manifest, and its checksum."""
    path = folder / MANIFEST
    try:
        data = read_bytes(path)
    except DamageError:
        if folder.exists():
            raise
        raise DamageError(
            f"{folder} is missing. {RESTORE} If you have no backup, recover or write off the record, for "
            "example with `settle recover`."
        ) from None
    checksum = sha256(data)
    if read_bytes(folder / MANIFEST_CHECKSUM).split()[:1] != [checksum.encode()]:
        raise DamageError(f"{path} is damaged: it does not match {MANIFEST_CHECKSUM}. {RESTORE}")
    try:
        fields = old_formats.manifest_fields(data)
    except ValueError:
        raise intact_but_unreadable(path, "it is not JSON") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("format"), int):
        raise intact_but_unreadable(path, "it does not state its format")
    if fields["format"] > newest_format:
        raise UnreadableError(
            f"{path} is in format {fields['format']}, newer than format {newest_format}, which is the "
            "newest that this version of settle can read. Upgrade settle to open it."
        )
    try:
        return model.model_validate(fields), checksum
    except ValidationError as error:
        field = ".".join(map(str, error.errors()[0]["loc"]))
        raise intact_but_unreadable(path, f"{field} is not valid") from None


def read_manifest(folder: Path, run_id: str) -> tuple[Manifest, str]:
    """A run's manifest, and its checksum, which is the run's."""
    manifest, checksum = read_sealed(folder, Manifest, FORMAT)
    if manifest.id.casefold() != run_id.casefold():
        raise DamageError(
            f"{folder / MANIFEST} belongs to the run {manifest.id}. Move its folder back to where that run "
            "was stored."
        )
    return manifest, checksum


def created(folder: Path, receipt: Path) -> float:
    """When a run was stored. A damaged run gets its folder's time, so that it hides no other run."""
    try:
        return dt.datetime.fromisoformat(json.loads((folder / MANIFEST).read_bytes())["created"]).timestamp()
    except (*MISSING, ValueError, KeyError, TypeError, RecursionError):
        return (folder if folder.exists() else receipt).stat().st_mtime


def checked_stage(stage: str | None) -> str | None:
    if stage is not None and not (stage.strip() and len(stage) <= 64 and stage.isprintable()):
        raise refusal(
            "this is not a valid stage name",
            "Give a word such as initial, final or true-up.",
            option="stage",
            value=stage,
        )
    return stage and stage.strip()


def checked_text(text: str, option: str) -> str:
    """Typed text that will be stored for good, and must then fit every kind of document."""
    if found := re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", text):
        remedy = "Type the text again. If you use a terminal, set it to UTF-8."
        raise refusal(
            f"character {found.start() + 1} is not a valid text character", remedy, option=option, value=text
        )
    return text.strip()
