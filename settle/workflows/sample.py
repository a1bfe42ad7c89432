"""Writes the sample day."""

from importlib import resources
from pathlib import Path

from settle.base.errors import refusal
from settle.engine.loading import PathLike


def init(folder: PathLike) -> Path:
    """Writes the sample day into a folder. No existing file is overwritten."""
    target = Path(folder)
    files = [
        file for file in resources.files("settle_demo").iterdir() if file.name.endswith((".csv", ".toml"))
    ]
    taken = sorted(file.name for file in files if (target / file.name).exists())
    if taken or target.is_file():
        raise refusal(
            "it exists already", "Give a new or empty folder.", file=str(target.joinpath(*taken[:1]))
        )
    target.mkdir(parents=True, exist_ok=True)
    for file in files:
        (target / file.name).write_bytes(file.read_bytes())
    return target
