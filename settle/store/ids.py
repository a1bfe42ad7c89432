"""The ids of runs and billings, and the folders that they stand for."""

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

    @property
    def name(self) -> str:
        return f"v{self.version}" + (f"-w{self.whatif}" if self.whatif else "")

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
        raise StoreError(f"{path} leads outside the store {root}. Put the real folder in the link's place.")
    return path


def day_folder(root: Path, market: str, day: dt.date) -> Path:
    return inside(root, market, str(day))


def _names_in(folder: Path) -> list[str]:
    try:
        return [entry.name for entry in os.scandir(folder) if entry.is_dir()]
    except (FileNotFoundError, NotADirectoryError):
        return []


def market_names(root: Path, market: str | None = None) -> list[str]:
    """The markets in the store, or only the one given."""
    names = {market} if market else {name.removeprefix(_MARK) for name in _names_in(root)}
    return sorted(filter(MARKET_NAME.fullmatch, names))


def billing_folder(root: Path, key: BillingId) -> Path:
    return inside(root, key.market, "billings", key.name)


def billing_ids(root: Path, market: str) -> list[BillingId]:
    names = _names_in(inside(root, market, "billings"))
    return sorted(filter(None, (BillingId.parse(f"{market}/{name}") for name in names)))


def run_ids(root: Path, market: str | None = None, day: dt.date | None = None) -> list[RunId]:
    """The runs in the store, in order."""
    return sorted(
        RunId(name, date, int(run[1]), int(run[2] or 0))
        for name in market_names(root, market)
        for date in (
            [day]
            if day
            else filter(
                None, map(date_in, filter(re.compile(_DAY).fullmatch, _names_in(_market_folder(root, name))))
            )
        )
        for run in filter(None, map(_RUN.fullmatch, _names_in(_market_folder(root, name) / str(date))))
    )


def official_ids(root: Path, market: str | None = None, day: dt.date | None = None) -> list[RunId]:
    return [run for run in run_ids(root, market, day) if not run.whatif]


def matching(root: Path, reference: str) -> list[RunId]:
    """The runs that an id names, or the official runs of a day."""
    found = _REFERENCE.fullmatch(reference)
    day = date_in(found["day"]) if found else None
    if not found or not day:
        raise StoreError(
            f"'{reference}' is not a run. Give an id such as demo/2026-07-15/v1, a day, or latest."
        )
    if found["run"]:
        return [run for run in run_ids(root, found["market"], day) if run.name == found["run"]]
    return official_ids(root, found["market"], day)


def looks_like_run(text: str) -> bool:
    return text == "latest" or bool(_REFERENCE.fullmatch(text))
