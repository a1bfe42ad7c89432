"""New files for some tables of a day that is settled already."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

from settle.base.dates import Date, as_date
from settle.base.messages import code_of
from settle.base.words import short_list
from settle.engine.catalogue import Plugins
from settle.engine.loading import NO_REAL_TIME
from settle.model.day import Day
from settle.store.run import Store, open_run
from settle.workflows.changes.change import Change, ChangedDay
from settle.workflows.versions.corrections import Standing, lacks_real_time, without_stale_warnings
from settle.workflows.versions.file_alerts import file_alerts_kept, preliminary_warnings


@dataclass(frozen=True, eq=False)
class NewFiles:
    """New files for some tables of a day that is already settled, such as a new meter file.

    The `changes` are applied to the market's files as they were last read. The result counts as the day's
    files, not as a correction. So `run` carries earlier corrections over to it, and reports any conflicts.
    `run_days` accepts this object instead of a folder.
    """

    market: str
    changes: Sequence[Change]
    store: Store = None

    def __str__(self) -> str:
        return self.market

    def on(self, day: Date, plugins: Plugins = None) -> Day:
        """Returns the checked day for this date, with the changes applied."""
        reader = Standing(open_run(f"{self.market}/{as_date(day)}", self.store, plugins=plugins)).reader
        files = reader.uncorrected_day
        # A later version can take real-time files only if it knows why this one has none.
        files = files.with_warnings(text for text in reader.warnings if code_of(text) == NO_REAL_TIME)
        first = ChangedDay(files, lacks_real_time=lacks_real_time(reader))
        changed = reduce(ChangedDay.after, self.changes, first)
        changed.require_settled()
        day_read = changed.day.with_file_alerts(file_alerts_kept(reader, self.changes))
        result = without_stale_warnings(replace(changed, day=day_read).finished(files))
        result = result.with_warnings(preliminary_warnings(reader, self.changes))
        sources = {
            name: short_list(result.tables[name]["source_file"].cat.categories, 3)
            if name in changed.tables
            else f"as read for {reader.key.name}"
            for name in sorted(result.tables, key=lambda name: name not in changed.tables)
        }
        result.kept("read", lambda: {name: {"files": text} for name, text in sources.items()})
        return result
