"""Uploaded files, which wait in the scratch folder until they are confirmed."""

import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path

import settle
from settle.base.words import short_list
from settle.web.asked import Asked
from settle.web.console import Console


class Upload:
    """The files of one form.

    `loaded` has the last day that was read from them, by its options. `summary` is an import's own.
    """

    def __init__(self, console: Console, asked: Asked) -> None:
        scratch = console.scratch()
        self.cleanup = scratch.cleanup
        self._root = Path(scratch.name)
        self.folder = self._root / "files"
        asked.save_files(self.folder)
        self.loaded: dict[object, settle.Day] = {}
        self.summary: Mapping[str, list[str]] = {}
        self._days: dict[str, list[Path]] = {}  # those in each file

    @property
    def files(self) -> list[Path]:
        return sorted(self.folder.iterdir())

    @property
    def names(self) -> str:
        return short_list(file.name for file in self.files)

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._root))

    def take_imported(self, days: settle.ImportedDays, folder: Path) -> None:
        """The files are a simulator's result, whose days were written to the folder."""
        self.summary = days.summary
        self._days = {file.name: [] for file in self.files}
        self._days[self.files[0].name] = sorted(folder.iterdir())

    @property
    def days(self) -> list[Path]:
        """The folders that have a day.toml, and any zip that cannot be unpacked."""
        if any(file.name.lower() == "day.toml" for file in self.files):
            return [self.folder]
        for file in self.files:
            if file.name not in self._days:
                self._days[file.name] = self._unpacked(file)
        return [day for file in self.files for day in self._days[file.name]]

    def _unpacked(self, file: Path) -> list[Path]:
        folder = self._root / "unpacked" / file.name
        try:
            return settle.unpack_days(file, folder)
        except settle.SettleError:
            shutil.rmtree(folder, ignore_errors=True)
            return [file]  # it fails alone, and says why, when it is read

    @property
    def warnings(self) -> list[str]:
        """Names the files that belong to no day, if the upload has days of its own."""
        days = set(self.days)
        if not days or self.folder in days or self.summary:
            return []
        unpacked = self._root / "unpacked"
        strays = [file.name for file in self.files if not self._days[file.name]]
        strays += [
            str(path.relative_to(unpacked))
            for path in unpacked.rglob("*")
            if path.is_file() and days.isdisjoint(path.parents)
        ]
        text = "These files were not read, as they are not in a folder that has a day.toml"
        return [f"{text}: {short_list(strays)}."] if strays else []

    def correct(self, files: list[Path], day: Path | None) -> None:
        """Each file takes the place of its namesake in the upload, or else joins the folder of the `day`."""
        self.loaded = {}
        for file in files:
            if day and day.is_dir() and not (self.folder / file.name).exists():
                namesakes = [path for path in day.rglob("*") if path.name.lower() == file.name.lower()]
                file.replace(namesakes[0] if len(namesakes) == 1 else day / file.name)
            else:
                shutil.rmtree(self._root / "unpacked" / file.name, ignore_errors=True)
                self._days.pop(file.name, None)
                file.replace(self.folder / file.name)
