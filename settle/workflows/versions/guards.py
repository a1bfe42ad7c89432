"""What a day's next version may not do."""

from contextlib import suppress
from pathlib import Path

from settle.base.errors import DamageError, refusal
from settle.base.messages import Message, advice
from settle.model.day import Day, same_day
from settle.model.settings import DayConfig
from settle.store.ids import market_names
from settle.store.issued import readable_versions, reverted_by
from settle.store.run import Run
from settle.workflows.billing.bill_period import require_as_billed
from settle.workflows.versions.corrections import reads_files
from settle.workflows.versions.plugin_checks import require_plugins


def require_own_market(root: Path, market: str) -> None:
    """Names that differ only in letter case are one folder on Windows and macOS."""
    names = market_names(root)
    for other in (name for name in names if name.casefold() == market.casefold() and market not in names):
        message = f"the store has the market '{other}', which differs from this one only in letter case"
        raise refusal(message, f'Set market = "{other}", or choose another name.', value=market)


def require_fit_successor(newest: Run, day: Day) -> None:
    """Refuses a version that would lose a plugin's lines, or change how a billed day is billed."""
    require_plugins(newest, day)
    require_same_billing(newest, day)


def require_same_billing(newest: Run, day: Day) -> None:
    if (newest.config.scope, newest.config.currency) != (day.config.scope, day.config.currency):
        require_as_billed(newest.root, day.config)


def refuse_backup(versions: list[Run], day: Day) -> None:
    """A participant's backup would take the place of everybody else's day."""
    whole = [run.id for run in versions if run.settings["scope"] == "market"]
    if whole and day.is_backup:
        name = day.setting("portfolio.participant")
        message = (
            f"this backup contains only the data of {name}, but {whole[-1]} is a run of the whole market"
        )
        raise refusal(
            message, advice("Settle the backup in a separate store, for example with {store}.", store="mine")
        )


def _ranked(versions: list[Run], config: DayConfig) -> list[tuple[int, Run]]:
    """Each version that is not reverted and has one of the day's stages, with that stage's place."""
    order = [word.casefold() for word in config.stages]
    undone = reverted_by(versions)
    return [
        (order.index(run.stage.casefold()), run)
        for run in versions
        if run.stage.casefold() in order and run.id not in undone
    ]


def highest_stage(root: Path, config: DayConfig) -> str | None:
    """The highest of its `stages` that the day has reached in the store."""
    ranked = _ranked(readable_versions(root, config.market, config.operating_day), config)
    return config.stages[max(rank for rank, _ in ranked)] if ranked else None


def stage_of_run(stage: str | None, files: Day) -> str | None:
    """Files that were chosen by their stage are settled at that stage."""
    if stage and files.stage and stage.casefold() != files.stage.casefold():
        message = f"this Day was loaded with the files of the stage {files.stage}"
        remedy = "Give the same stage to load_day."
        raise refusal(message, remedy, option="stage", value=stage, code="other_stage")
    return files.stage or stage


def _later_stage(versions: list[Run], config: DayConfig, stage: str | None) -> Run | None:
    """The newest run of the day's highest stage, if that comes after this stage."""
    order = [word.casefold() for word in config.stages]
    ranked = _ranked(versions, config)
    if not stage or stage.casefold() not in order or not ranked:
        return None
    highest, newer = max(ranked, key=lambda pair: (pair[0], pair[1].key))
    return newer if order.index(stage.casefold()) < highest else None


def refuse_earlier_stage(newest: Run, stage: str | None) -> None:
    """A correction of a final run must not be labelled as an initial one."""
    versions = readable_versions(newest.root, newest.key.market, newest.key.day) if stage else []
    if newer := _later_stage(versions, newest.config, stage):
        raise refusal(
            f"{newer.id} is already at the later stage {newer.stage}",
            f"Leave the stage out, or give {newer.stage} or a later one.",
            option="stage",
            value=stage,
            code="earlier_stage",
        )


def run_of_earlier_stage(versions: list[Run], files: Day, stage: str | None) -> Run | None:
    """At a stage before the day's highest, the run that these files made. Any other files are refused."""
    newer = _later_stage(versions, files.config, stage)
    if not stage or not newer:
        return None
    of_stage = [run for _, run in _ranked(versions, files.config) if run.stage.casefold() == stage.casefold()]
    for run in reversed(of_stage):
        if _was_read_from(run, files):
            run.notes.append(
                Message(
                    f"No new version was made. These files are the same as those of {run.id}, and the day "
                    f"already has the newer {newer.stage} run {newer.id}.",
                    code="earlier_stage",
                )
            )
            return run
    message = (
        f"{newer.id} is at the later stage {newer.stage}, and these files do not match any run at the "
        "stage that you gave"
    )
    raise refusal(
        message,
        f"To replace that run with these files, give the stage {newer.stage} or a later one.",
        option="stage",
        value=stage,
    )


def _was_read_from(run: Run, files: Day) -> bool:
    with suppress(DamageError):
        return reads_files(run) and same_day(run.uncorrected_day, files)
    return False
