"""Settles a checked day: prices, then each rule in order, then the balance of every pool."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from settle.base.arrays import drop_unused_texts, stack_frames, subset, text_column
from settle.base.errors import PluginError, refusal
from settle.base.guard import blaming
from settle.base.messages import code_of
from settle.base.money import money_text
from settle.base.problems import Problems
from settle.base.progress import report_progress
from settle.contract.ledger import Books, Ledger
from settle.contract.rules import PriceStep, Rule
from settle.contract.tariff.shares import PoolShare
from settle.engine.loading import finish_table
from settle.engine.portfolio import require_same_weighting
from settle.engine.registry import registry_of
from settle.engine.stored_prices import StoredPrices, interim_name
from settle.model.day import Day
from settle.model.frames import totals_by
from settle.model.lines import LINE_KEY, checked_lines, lines_naming, no_lines
from settle.model.portfolio import PortfolioSettings, given_charges, rows_of_charge
from settle.model.rows import same_rows
from settle.model.settings import InputSettings, recording_reads
from settle.model.sums import sums_of
from settle.reading.day.intake import Intake
from settle.reading.day.link_names import without_unused


@dataclass(eq=False)
class Settlement:
    """A settled day that has not been stored.

    `day` has the prices that were used to settle it. `given` has the prices from the input files.
    """

    given: Day
    day: Day
    books: Books
    repriced: dict[str, str] = field(default_factory=dict)
    settings_read: dict[str, list[str]] = field(default_factory=dict)
    not_computed: list[str] = field(default_factory=list)
    interim: dict[str, pd.DataFrame] = field(default_factory=dict)  # prices that a later step replaced

    @property
    def by_charge(self) -> list[pd.DataFrame]:
        """The lines as one DataFrame for each charge. With no lines, there is one empty DataFrame."""
        return list(self.books.lines.values()) or [no_lines()]

    @cached_property
    def lines(self) -> pd.DataFrame:
        """All the lines, in one DataFrame."""
        return stack_frames(self.by_charge)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """`amount_cents` by participant and charge."""
        return totals_by(self.sums, ["participant", "charge"])

    @cached_property
    def sums(self) -> pd.DataFrame:
        """The lines added up over the hours. Lines that settle energy also have their MWh."""
        energy = [code for code, charge in registry_of(self.day).charges.items() if charge.settles_energy]
        return sums_of(self.by_charge, self.day.table("resources"), energy)

    @property
    def ledger(self) -> Ledger:
        """The lines and workings, as a rule would see them."""
        return Ledger(self.day, self.books)


def settle_in_memory(day: Day) -> Settlement:
    """Settles a day in memory, and stores nothing."""
    return settle_again(day)


def settle_again(day: Day, *earlier: StoredPrices) -> Settlement:
    """Like `settle_in_memory`, but reuses `earlier` prices if nothing that their step reads has changed."""
    day = day.validate()
    result = Settlement(
        day, day, Books.of(registry_of(day).charges, warnings=[*day.warnings], alerts=day.alerts)
    )
    for step in registry_of(day).price_steps:
        with recording_reads() as reads:
            reads |= _reprice(result, step, earlier)
        result.settings_read[step.name] = sorted(reads)
    if result.repriced:
        result.day = replace(result.day, repriced=True).validate()
        result.books.warnings += [text for text in result.day.warnings if text not in result.books.warnings]
        raised = {(alert.code, alert.subject) for alert in result.books.alerts}
        result.books.alerts += [each for each in result.day.alerts if (each.code, each.subject) not in raised]
    for rule in registry_of(day).rules:
        if day.config.scope == "portfolio" and day.overridden:
            before = earlier[0].day if earlier else None
            with blaming(registry_of(day).owner(rule), "weighting a pool"):
                require_same_weighting(rule, before, result.day, result.ledger)
        with recording_reads() as reads:
            apply_rule(result, rule)
        result.settings_read |= {charge.code: sorted(reads) for charge in rule.charges}
    if day.config.scope == "market":
        _check_pools(result)
    else:
        _keep_own_lines(result)
    _warn_of_unused(result)
    return result


def _reprice(result: Settlement, step: PriceStep, earlier: Sequence[StoredPrices]) -> set[str]:
    """Applies a price step. If stored prices are reused, returns the settings that they depend on."""
    day = result.day
    with blaming(registry_of(day).owner(step), "setting prices"):
        if not step.replaces(day):
            return set()
        tables, settings = {}, set[str]()
        for stored in earlier:
            with recording_reads():  # what is read to compare is not what the step reads
                tables = stored.standing(step, result.given, day)
            if tables:
                settings = stored.settings_of(step)
                result.books.workings.update(
                    {name: stored.workings[name] for name in step.keeps if name in stored.workings}
                )
                result.ledger.remark(
                    f"The stored {' and '.join(tables)} of {stored.run} were reused, because nothing that "
                    "they depend on has changed."
                )
                break
        tables = tables or _computed(result, step)
    result.interim |= {
        interim_name(name, result.repriced[name]): day.tables[name]
        for name in tables
        # An older run's final prices stand in for every step's, and must not be kept as an earlier step's.
        if name in result.repriced and not same_rows(day.tables[name], tables[name])
    }
    result.day = day.with_tables(tables)
    result.repriced |= dict.fromkeys(tables, step.name)
    return settings


def _computed(result: Settlement, step: PriceStep) -> dict[str, pd.DataFrame]:
    report_progress(f"Setting prices: {step.name}")
    day, tables, problems = result.day, {}, Problems(result.day.clock)
    for name, frame in step.compute(day, Ledger(day, result.books, ())).items():
        spec = day.registry.tables[name]
        if name not in step.replaces(day):
            raise ValueError(f"the price step returned the table {name}, which its `replaces` does not list")
        tables[name] = finish_table(spec.conformed(frame), Intake(spec, day.config, problems))
    problems.raise_any()
    return tables


def apply_rule(result: Settlement, rule: Rule) -> None:
    """Posts a rule's lines. A portfolio takes some as given, and has a share only with its pool's totals."""
    day, registry = result.day, registry_of(result.day)
    codes, skipped = [charge.code for charge in rule.charges], []
    for charge in rule.charges if day.config.scope == "portfolio" else ():
        if charge.code in given_charges(day):
            rows = rows_of_charge(day, "given_lines", charge.code)[[*LINE_KEY, "amount_cents"]]
            result.books.lines.update(_by_charge([rows], day))
            skipped.append(charge.code)
        elif charge.needs_pool:
            if charge.needs_pool(day):
                result.not_computed.append(charge.code)
        elif charge.allocated and not (isinstance(charge, PoolShare) and charge.has_totals(day)):
            result.not_computed.append(charge.code)
            skipped.append(charge.code)
    if skipped == codes:
        return
    report_progress(f"Settling {codes[0]}")
    warned = len(result.books.warnings)
    with blaming(registry.owner(rule), f"computing {codes[0]}"):
        made = rule.compute(day, Ledger(day, result.books, registry.readable(rule)))
        for code, lines in _by_charge([made] if isinstance(made, pd.DataFrame) else made or (), day).items():
            if code not in codes:
                raise ValueError(f"its rule made lines of {code}, which it does not declare")
            if code not in skipped:
                result.books.lines[code] = lines
    # A share that lacks some hours is not the whole charge, so no bill can be checked against it.
    if "share_not_computed" in map(code_of, result.books.warnings[warned:]):
        result.not_computed += codes


def _by_charge(frames: Iterable[pd.DataFrame], day: Day) -> Mapping[str, pd.DataFrame]:
    found: dict[str, list[pd.DataFrame]] = {}
    for frame in frames:
        if isinstance(frame, pd.DataFrame) and not len(frame):  # it may have no columns either
            continue
        try:
            lines = checked_lines(frame, day.clock.hours)
        except OverflowError as error:
            raise refusal(str(error), "Check the units of quantities and prices.") from None
        charges = drop_unused_texts(text_column(lines["charge"]))
        for code in charges.categories:
            found.setdefault(code, []).append(subset(lines, charges == code))
    return {code: stack_frames(parts) for code, parts in found.items()}


def _keep_own_lines(result: Settlement) -> None:
    lines = result.books.lines
    if name := result.day.settings(PortfolioSettings).participant:
        own = {code: lines_naming(name, made) for code, made in lines.items()}
        result.books.lines = {code: without_unused(made) for code, made in own.items() if len(made)}
        result.not_computed = []  # a backup has every pool that the participant shares in
    if taken := sorted(given_charges(result.day) & set(result.books.lines)):
        result.ledger.remark(f"These charges were taken as given, and not recomputed: {', '.join(taken)}.")


def _check_pools(result: Settlement) -> None:
    registry, ledger = registry_of(result.day), result.ledger
    for pool in sorted({charge.pool for charge in registry.charges.values()}):
        codes = [code for code in ledger.pool(pool) if code in result.books.lines]
        if balance := ledger.total(*codes):
            parts = "; ".join(
                f"{code} of the plugin '{registry.owner(registry.charges[code])}': "
                f"{money_text(ledger.total(code))}"
                for code in codes
            )
            raise PluginError(
                f"The pool '{pool}' adds up to {money_text(balance)}, not zero, so nothing was stored "
                f"({parts}). Fix or uninstall the plugin that leaves the pool unbalanced."
            )


def _warn_of_unused(result: Settlement) -> None:
    read = {name for names in result.settings_read.values() for name in names}
    expected = {
        f"{section}.{key}"
        for section, settings in result.given.all_settings.sections.items()
        if settings.expects_use()
        for key in settings.model_dump(exclude_defaults=True)
    }
    for name in sorted((result.given.overridden | expected) - read):
        if name.rpartition(".")[0] not in (
            "",
            "files",
            "plugins",
            InputSettings.section,
            PortfolioSettings.section,
        ):
            result.ledger.warn(
                f"The setting {name} was given, but nothing used it on this day.", "unused_setting"
            )
