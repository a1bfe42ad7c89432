"""The hooks. A plugin is a module, in the entry point group `settle`, that implements any of them."""

from collections.abc import Iterable

import pluggy

from settle.contract.importers import Importer
from settle.contract.rules import Comparison, DeclaredCharge, PriceStep, Report, Rule, Study, Tariff
from settle.model.schema import Table
from settle.model.settings import Settings
from settle.reading.files.read_file import Reader

hookspec = pluggy.HookspecMarker("settle")
hookimpl = pluggy.HookimplMarker("settle")
"""Marks a function as one of the hooks."""


@hookspec
def settle_tables() -> Iterable[Table]:
    """Returns the input tables to read, check and store with each run."""
    return ()


@hookspec
def settle_settings() -> Iterable[type[Settings]]:
    """Returns the plugin's sections of `day.toml`."""
    return ()


@hookspec
def settle_readers() -> Iterable[Reader]:
    """Returns readers for file formats that are recognised by their content."""
    return ()


@hookspec
def settle_importers() -> Iterable[Importer]:
    """Returns importers, which turn a simulator's result into days."""
    return ()


@hookspec
def settle_price_steps() -> Iterable[PriceStep]:
    """Returns steps that replace prices before any charge is computed."""
    return ()


@hookspec
def settle_rules() -> Iterable[DeclaredCharge | Rule]:
    """Returns declared charges, and rules that compute the lines of other charges."""
    return ()


@hookspec
def settle_reports() -> Iterable[Report]:
    """Returns sections of the market report."""
    return ()


@hookspec
def settle_studies() -> Iterable[Study]:
    """Returns studies, which analyse a day and store nothing."""
    return ()


@hookspec
def settle_comparisons() -> Iterable[Comparison]:
    """Returns notes and checks for what-ifs and scenarios."""
    return ()


@hookspec
def settle_tariffs() -> Iterable[Tariff]:
    """Returns tariffs, which are sets of plugins and default settings that a market can choose."""
    return ()


@hookspec
def settle_alerts() -> Iterable[str]:
    """Returns the codes of the alerts that the plugin raises, so that users can accept them."""
    return ()
