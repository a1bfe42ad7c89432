"""The ids of runs and billings, and their folders in the store."""

import datetime as dt
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from settle.base.dates import date_in
from settle.base.errors import StoreError
from settle.model.settings import MARKET_NAME

_DAY = r"\d{4}-\d\d-\d\d"
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)
_MARK = "~"
RECEIPTS = ".receipts"
WRITTEN_OFF = "written-off.json"
_RUN = re.compile(r"v([1-9]\d{0,8})(?:-w([1-9]\d{0,8}))?", re.ASCII)
_REFERENCE = re.compile(
    rf"(?:(?P<market>{MARKET_NAME.pattern})/)?(?P<day>{_DAY})(?:/(?P<run>{_RUN.pattern}))?/?"
)


@dataclass(frozen=True, order=True)
class RunId:
    """`whatif` is 0 for an official run."""

    market: str
    day: dt.date
    version: int
    whatif: int = 0

    @classmethod
    def parse(cls, text: str) -> "RunId | None":
        """From a whole id, such as demo/2026-07-15/v1."""
        found = _REFERENCE.fullmatch(text)
        if not (found and found["market"] and found["run"] and (day := date_in(found["day"]))):
            return None
        version, _, whatif = found["run"][1:].partition("-w")
        return cls(found["market"], day, int(version), int(whatif or 0))

    @property
    def name(self) -> str:
        return f"v{self.version}" + (f"-w{self.whatif}" if self.whatif else "")

    @property
    def parts(self) -> tuple[str, str, str]:
        """Its folder's path in the store."""
        return self.market, str(self.day), self.name

    @property
    def official(self) -> "RunId":
        return replace(self, whatif=0)

    def __str__(self) -> str:
        return f"{self.market}/{self.day}/{self.name}"


@dataclass(frozen=True, order=True)
class BillingId:
    market: str
    number: int

    @classmethod
    def parse(cls, text: str) -> "BillingId | None":
        found = re.fullmatch(rf"(?P<market>{MARKET_NAME.pattern})/B(?P<number>[1-9][0-9]{{0,5}})/?", text)
        return cls(found["market"], int(found["number"])) if found else None

    @property
    def name(self) -> str:
        return f"B{self.number}"

    @property
    def parts(self) -> tuple[str, str, str]:
        return self.market, "billings", self.name

    def __str__(self) -> str:
        return f"{self.market}/{self.name}"


def store_root(store: str | Path | None) -> Path:
    return Path(store or os.environ.get("SETTLE_STORE") or "runs")


def _market_folder(root: Path, market: str) -> Path:
    """Windows can have no folder named like a device, so such a name gets a mark. 0.1 stored it bare."""
    is_device = _DEVICE.fullmatch(market.partition(".")[0].rstrip())
    return root / (f"{_MARK}{market}" if is_device and market not in _names_in(root) else market)


def inside(root: Path, *parts: str) -> Path:
    """A path in the store, from a market's name on. A link that leads out of the store is refused."""
    path = _market_folder(root, parts[0]).joinpath(*parts[1:])
    if not path.resolve().is_relative_to(root.resolve()):
        raise StoreError(
            f"{path} is a link that leads outside the store {root}. Replace the link with the real folder."
        )
    return path


def _names_in(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in os.scandir(folder) if entry.is_dir()]
    except (FileNotFoundError, NotADirectoryError):
        return []


def market_names(root: Path, market: str | None = None) -> list[str]:
    """The markets in the store, or only the one given."""
    names = {market} if market else {name.removeprefix(_MARK) for name in _names_in(root)}
    return sorted(filter(MARKET_NAME.fullmatch, names))


def names_known(root: Path, market: str, *parts: str) -> set[str]:
    """The records in a folder of the market, and those that it has had by their receipts."""
    folder = _market_folder(root, market)
    return {*_names_in(folder.joinpath(*parts)), *_names_in(folder.joinpath(RECEIPTS, *parts))}


def is_written_off(root: Path, market: str, *parts: str) -> bool:
    """Whether a record is missing, and has been given up for good."""
    folder = _market_folder(root, market)
    return not folder.joinpath(*parts).exists() and folder.joinpath(RECEIPTS, *parts, WRITTEN_OFF).exists()


def ids_used(root: Path, market: str | None = None, day: dt.date | None = None) -> list[RunId]:
    """Every id that a run has ever had, in order."""
    return sorted(
        RunId(name, date, int(run[1]), int(run[2] or 0))
        for name in market_names(root, market)
        for date in (
            [day] if day else map(date_in, filter(re.compile(_DAY).fullmatch, names_known(root, name)))
        )
        if date
        for run in filter(None, map(_RUN.fullmatch, names_known(root, name, str(date))))
    )


def run_ids(root: Path, market: str | None = None, day: dt.date | None = None) -> list[RunId]:
    """The runs in the store, in order. A missing one counts until it is written off, and fails to open."""
    return [key for key in ids_used(root, market, day) if not is_written_off(root, *key.parts)]


def next_version(root: Path, market: str, day: dt.date) -> RunId:
    """No id is used twice, even if its run has been lost."""
    return RunId(market, day, max((key.version for key in ids_used(root, market, day)), default=0) + 1)


def official_ids(root: Path, market: str | None = None, day: dt.date | None = None) -> list[RunId]:
    return [run for run in run_ids(root, market, day) if not run.whatif]


def _last_versions(root: Path, market: str | None, day: dt.date | None) -> list[RunId]:
    last = {(key.market, key.day): key for key in ids_used(root, market, day) if not key.whatif}
    return list(last.values())


def newest_ids(root: Path, market: str | None = None, day: dt.date | None = None) -> list[RunId]:
    """Each day's official run. A day whose last version was written off has none."""
    return [key for key in _last_versions(root, market, day) if not is_written_off(root, *key.parts)]


def lost_newest_ids(root: Path, market: str | None = None, day: dt.date | None = None) -> list[RunId]:
    """The last version of each day that has no official run because that version was written off."""
    return [key for key in _last_versions(root, market, day) if is_written_off(root, *key.parts)]


def matching(root: Path, reference: str) -> list[RunId]:
    """The runs that an id names, or each market's official run of a day."""
    found = _REFERENCE.fullmatch(reference)
    day = date_in(found["day"]) if found else None
    if not found or not day:
        raise StoreError(
            f"'{reference}' is not a run id. Give an id such as demo/2026-07-15/v1, a day, or latest."
        )
    if found["run"]:
        return [run for run in run_ids(root, found["market"], day) if run.name == found["run"]]
    return newest_ids(root, found["market"], day)


def looks_like_run(text: str) -> bool:
    return text == "latest" or bool(_REFERENCE.fullmatch(text))
