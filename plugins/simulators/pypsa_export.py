"""Reads what PyPSA exports, as CSV files or as netCDF, into the same tables."""

import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from settle.plugin import refusal
from settle.plugin.arrays import Floats

_SERIES_USED = re.compile(
    r"p\d*|p_(set|max_pu|min_pu)|status|marginal_(price|cost|cost_quadratic)|stand_by_cost|"
    r"ramp_limit_(up|down)|s_max_pu"
)


@dataclass
class Export:
    """`static` has a table for each kind of component, and `series` one for each kind and attribute.

    Static values are text or numbers, as the file has them. Rows of a series are the snapshots, in order.
    """

    file: str
    version: str = ""
    static: dict[str, pd.DataFrame] = field(default_factory=dict)
    series: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    piecewise: set[tuple[str, str]] = field(default_factory=set)

    def components(self, kind: str) -> list["Component"]:
        rows = self.static.get(kind, pd.DataFrame())
        return [Component(self, kind, str(name), values) for name, values in rows.to_dict("index").items()]


@dataclass(frozen=True)
class Component:
    """An export leaves out every column that equals its default, so each reader of a value gives that."""

    export: Export
    kind: str
    name: str
    values: dict[Any, Any]

    def text(self, attribute: str) -> str:
        value = self.values.get(attribute)
        return "" if pd.isna(value) else str(value)

    def flag(self, attribute: str, default: bool = False) -> bool:
        return (self.text(attribute) or str(default)).lower() in ("true", "1", "1.0")

    def number(self, attribute: str, default: float = 0) -> float:
        text = self.text(attribute)
        try:
            return float(text) if text else default
        except ValueError:
            where = {"file": f"{self.export.file}, {self.kind}", "column": attribute, "value": text}
            raise refusal(f"this is not a number, for {self.name}", "Correct it.", **where) from None

    def series(self, attribute: str, default: float = 0) -> Floats:
        """From its series, or else from its static column."""
        table = self.export.series.get((self.kind, attribute))
        if table is not None and self.name in table:
            return table[self.name].to_numpy(float)
        return np.full(len(self.export.static["snapshots"]), self.number(attribute, default), float)


def recognises(source: Any) -> bool:
    if isinstance(source, Path):
        return source.suffix.lower() == ".nc" or (source / "buses.csv").is_file()
    return hasattr(source, "export_to_csv_folder")


def exported(source: Any) -> Export:
    if not isinstance(source, Path):
        if getattr(source, "has_scenarios", False):  # PyPSA cannot write those as CSV
            return Export("the network", static={"scenarios": pd.DataFrame()})
        with tempfile.TemporaryDirectory() as folder:
            source.export_to_csv_folder(folder)
            return _from_folder(Path(folder), "the network")
    try:
        export = _from_folder(source, source.name) if source.is_dir() else _from_netcdf(source)
    except (ValueError, KeyError, OSError) as error:  # what pandas and h5py raise for bad data
        if isinstance(error, PermissionError):
            raise
        message = f"this is not a whole export of a PyPSA network ({error})"
        raise refusal(message, "Export it again.", file=source.name, code="damaged_file") from None
    return export


def _from_folder(folder: Path, name: str) -> Export:
    export = Export(name)
    for path in sorted(folder.glob("*.csv")):
        kind, _, attribute = path.stem.partition("-")
        if not attribute:
            rows = pd.read_csv(path, dtype=str, keep_default_na=False)
            export.static[kind] = rows if kind == "snapshots" else rows.set_index(rows.columns[0])
            if export.static[kind].index.has_duplicates:
                raise ValueError(f"{path.name} has a name twice")
        elif attribute.endswith("-pw"):
            export.piecewise.add((kind, attribute.removesuffix("-pw")))
        elif _SERIES_USED.fullmatch(attribute):
            rows = pd.read_csv(path, index_col=0).reset_index(drop=True)
            export.series[kind, attribute] = (
                rows.apply(pd.to_numeric) if "str" in rows.dtypes.values else rows
            )
    versions = export.static.pop("network", pd.DataFrame()).get("pypsa_version", [""])
    export.version = next(iter(versions), "")
    return export


def _from_netcdf(path: Path) -> Export:
    """A netCDF 4 file is an HDF5 file, with a flat list of arrays."""
    try:
        import h5py
    except ImportError:
        message = "reading netCDF needs h5py, which settle does not install on Python 3.15 or later"
        remedy = "Install h5py, or export the network as CSV files."
        raise refusal(message, remedy, file=path.name, code="missing_library") from None

    def values(name: str) -> Any:
        array = file[name]
        return array.asstr()[...] if array.dtype.kind == "O" else array[...]

    def attribute(owner: Any, name: str) -> str:
        return np.asarray(owner.attrs.get(name, "")).astype(str).item()  # type: ignore[no-any-return]

    with path.open("rb") as stream, h5py.File(stream) as file:
        export = Export(path.name, attribute(file, "network_pypsa_version"))
        kinds = [name[:-2] for name in file if name.endswith("_i") and not re.search("_t_|_pw_", name)]
        export.static = {kind: pd.DataFrame(index=values(f"{kind}_i").astype(str)) for kind in kinds}
        if any(name.startswith("scenario") for name in file):
            export.static["scenarios"] = pd.DataFrame(index=[""])
            return export
        snapshots = {
            name.removeprefix("snapshots_"): values(name) for name in file if name.startswith("snapshots_")
        }
        labels = "snapshots_snapshot" if "snapshots_snapshot" in file else "snapshots"
        snapshots["snapshot"] = _labels(values(labels), attribute(file[labels], "units"))
        export.static["snapshots"] = pd.DataFrame(snapshots)
        for name in file:
            kind = max((kind for kind in kinds if name.startswith(f"{kind}_")), key=len, default="")
            rest = name.removeprefix(f"{kind}_")
            if not kind or name.endswith("_i"):
                continue
            if rest.startswith("pw_"):
                export.piecewise.add((kind, rest.removeprefix("pw_")))
            elif not rest.startswith("t_"):
                export.static[kind][rest] = values(name)
            elif _SERIES_USED.fullmatch(rest[2:]):
                export.series[kind, rest[2:]] = pd.DataFrame(
                    values(name), columns=values(f"{name}_i").astype(str)
                )
    return export


def _labels(numbers: Any, units: str) -> Any:
    """netCDF counts time in `units` such as "hours since 2026-07-15 00:00:00"."""
    unit, _, origin = units.partition(" since ")
    if not origin:
        return numbers
    return pd.Timestamp(origin) + pd.to_timedelta(numbers * pd.Timedelta(f"1 {unit}").value)
