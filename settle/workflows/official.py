"""Settles a day as its next official run, unless the store already has that very run."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from settle.base.errors import DamageError, refusal
from settle.base.progress import report_progress
from settle.engine.loading import PathLike, load_day
from settle.engine.registry import registry_of
from settle.engine.settling import Settlement, settle_in_memory
from settle.model.config import Overrides
from settle.model.day import Day
from settle.model.lines import line_changes
from settle.store.archive import describe, encode_results, encode_table, same_inputs, same_program, sharing
from settle.store.ids import RunId, official_ids, store_root
from settle.store.run import Run, Store
from settle.store.writing import commit


def run(
    folder: PathLike | Day,
    settings: Overrides = (),
    *,
    rules: PathLike | None = None,
    stage: str | None = None,
    day: Any = None,
    store: Store = None,
    plugins: Mapping[str, Any] | None = None,
) -> Run:
    """Settles and stores a day, given as a folder or as a `Day`.

    Unchanged inputs and settings give the existing run back, unless `stage` names a new stage.
    """
    if not isinstance(folder, Day):
        return _store(
            load_day(folder, settings, rules=rules, day=day, plugins=plugins), stage, store_root(store)
        )
    if rules or day or plugins:
        raise refusal(
            "rules, day and plugins apply when a day is loaded", "Give them to load_day or make_day."
        )
    return _store(folder.with_settings(settings) if settings else folder, stage, store_root(store))


def checked_stage(stage: str | None) -> str | None:
    if stage is not None and not (stage.strip() and len(stage) <= 64 and stage.isprintable()):
        raise refusal(
            "not a stage", "Give a word such as initial, final or true-up.", file="--stage", value=stage
        )
    return stage and stage.strip()


class _History:
    """The day's official runs, looked at afresh each time, as other processes may add to them."""

    def __init__(self, root: Path, day: Day, stage: str | None) -> None:
        self.root, self.day, self.stage = root, day, stage
        self.notes: list[str] = []

    def ids(self) -> list[RunId]:
        return official_ids(self.root, self.day.config.market, self.day.config.operating_day)

    def opened(self, key: RunId) -> Run | None:
        try:
            return Run(self.root, key, registry_of(self.day))
        except DamageError as error:
            self.notes = [str(error)]
            return None

    def twin(self, ids: list[RunId], result: Settlement | None) -> Run | None:
        """The newest run if it is the same; or the same run beneath later resettlements, which files
        that have not changed must not undo."""
        for key in reversed(ids):
            earlier = self.opened(key)
            if earlier and self._is_same(earlier, result):
                if key != ids[-1]:
                    earlier.notes.append(
                        f"These files are those of {key.name}. The resettlement {ids[-1]} stays the official "
                        "run; give a new --stage to issue these files over it."
                    )
                return earlier
            if not earlier or not earlier.manifest.issued_from:
                break
        return None

    def _is_same(self, earlier: Run, result: Settlement | None) -> bool:
        known = same_program(earlier, self.day)
        if self.stage not in (None, earlier.stage) or (result is None and not known):
            return False
        try:
            if not same_inputs(earlier, self.day):
                return False
            if known or (result is not None and line_changes(earlier.stored_lines, result.lines).empty):
                earlier.verified_bytes("lines")
                return True
            self.notes = [
                f"The inputs are those of {earlier.id}, but the program or a plugin now gives other amounts."
            ]
        except DamageError as error:
            self.notes = [str(error)]
        return False


def _store(day: Day, stage: str | None, root: Path) -> Run:
    history = _History(root, day.validate(), checked_stage(stage))
    earlier = history.ids()
    if twin := history.twin(earlier, None):
        return twin
    with ThreadPoolExecutor(1) as pool:  # pyarrow encodes on the other core while the rules run
        inputs = {
            f"inputs/{name}": pool.submit(encode_table, day.tables[name], day.registry.tables[name])
            for name in day.tables
        }
        result = settle_in_memory(day)
        report_progress("Storing the run")
        files = encode_results(result) | {name: future.result() for name, future in inputs.items()}

    def claim() -> Run | tuple[RunId, dict[str, Any]]:
        ids = history.ids()
        key = RunId(day.config.market, day.config.operating_day, ids[-1].version + 1 if ids else 1)
        fields = {
            "stage": history.stage or ("revised" if ids else "initial"),
            "previous": str(ids[-1]) if ids else None,
        }
        return history.twin(ids, result) or (key, describe(result) | fields)

    stored = commit(
        root, sharing(files, history.opened(earlier[-1]) if earlier else None), claim, registry_of(day)
    )
    if stored.is_new:
        stored.notes = history.notes
    return stored
