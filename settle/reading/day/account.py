"""What was read for a table, as `settle check` shows it."""

from collections.abc import Sequence

from settle.base.words import short_list
from settle.reading.day.intake import Intake
from settle.reading.files.read_file import Rows


def account_of(found: Sequence[Rows], intake: Intake) -> dict[str, str | int]:
    """Its files, the rows left out as other days', and its unit, time zone, currency and unread columns."""
    table, config = intake.table, intake.config
    return {
        "files": short_list(dict.fromkeys(rows.source for rows in found), 3),
        "other_days": sum(len(rows.frame) - int(intake.in_day(rows.frame).sum()) for rows in found),
        "unit": short_list(dict.fromkeys(unit for rows in found for unit in rows.units)),
        "time_zone": short_list(dict.fromkeys(rows.zone or "as published" for rows in found))
        if table.times
        else "",
        "currency": config.currency if any("$" in column.unit for column in table.columns) else "",
        "unread_columns": short_list(dict.fromkeys(cell for rows in found for cell in rows.unread), 8),
    }
