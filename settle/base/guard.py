"""Turns whatever a plugin raises into an error that names the plugin."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from settle.base.errors import PluginError, SettleError


@contextmanager
def blaming(plugin: str, doing: str) -> Iterator[None]:
    try:
        yield
    except (SettleError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise PluginError(
            f"The plugin '{plugin}' failed while {doing}: {type(error).__name__}: {error} "
            f"({Path(place.filename).name}, line {place.lineno}). Fix or uninstall the plugin."
        ) from error
