"""Settlement for wholesale electricity markets.

These names and those of `settle.plugin` are the public API. They load on first use, so that the
command's help starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from settle.errors import DamageError, InputError, PluginError, Problem, SettleError, StoreError
from settle.version import VERSION as __version__

if TYPE_CHECKING:
    from settle.batch import Batch, run_days, whatif_days
    from settle.checking import check
    from settle.converting import convert
    from settle.day import Day
    from settle.disputes.diffing import Diff, diff
    from settle.disputes.explaining import Explained, explain
    from settle.disputes.reconciling import Reconciliation, reconcile
    from settle.disputes.scenario import Change
    from settle.disputes.verifying import Verification, verify
    from settle.disputes.whatifs import WhatIf, resettle, whatif
    from settle.documents.market_report import report
    from settle.documents.pages import write_findings
    from settle.documents.statements import period_statement, statement
    from settle.findings import Findings
    from settle.listing import plugins
    from settle.loading import load_day, make_day
    from settle.official import run
    from settle.sample import init
    from settle.store.run import Run, lines, open_run, runs
    from settle.studies import compare, curve, study

_HOMES = {
    "batch": ("Batch", "run_days", "whatif_days"),
    "checking": ("check",),
    "listing": ("plugins",),
    "sample": ("init",),
    "studies": ("compare", "curve", "study"),
    "converting": ("convert",),
    "day": ("Day",),
    "disputes.diffing": ("Diff", "diff"),
    "disputes.explaining": ("Explained", "explain"),
    "disputes.reconciling": ("Reconciliation", "reconcile"),
    "disputes.scenario": ("Change",),
    "disputes.verifying": ("Verification", "verify"),
    "disputes.whatifs": ("WhatIf", "resettle", "whatif"),
    "documents.market_report": ("report",),
    "documents.pages": ("write_findings",),
    "documents.statements": ("period_statement", "statement"),
    "findings": ("Findings",),
    "loading": ("load_day", "make_day"),
    "official": ("run",),
    "store.run": ("Run", "lines", "open_run", "runs"),
}

__all__ = [
    "Batch",
    "Change",
    "DamageError",
    "Day",
    "Diff",
    "Explained",
    "Findings",
    "InputError",
    "PluginError",
    "Problem",
    "Reconciliation",
    "Run",
    "SettleError",
    "StoreError",
    "Verification",
    "WhatIf",
    "__version__",
    "check",
    "compare",
    "convert",
    "curve",
    "diff",
    "explain",
    "init",
    "lines",
    "load_day",
    "make_day",
    "open_run",
    "period_statement",
    "plugins",
    "reconcile",
    "report",
    "resettle",
    "run",
    "run_days",
    "runs",
    "statement",
    "study",
    "verify",
    "whatif",
    "whatif_days",
    "write_findings",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"settle.{module}"), name)
        raise AttributeError(f"module 'settle' has no attribute '{name}'")

    def __dir__():
        return __all__
