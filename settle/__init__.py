"""Settlement for wholesale electricity markets.

These names and those of `settle.plugin` are the public API. They load on first use, so that the
command's help starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from settle.base.errors import DamageError, InputError, PluginError, Problem, SettleError, StoreError
from settle.version import VERSION as __version__

if TYPE_CHECKING:
    from settle.base.progress import listening
    from settle.contract.findings import Findings
    from settle.documents.invoices import invoice
    from settle.documents.letter import dispute_letter
    from settle.documents.market_report import report
    from settle.documents.pages import write_findings
    from settle.documents.statements import period_statement, statement
    from settle.engine.loading import load_day, make_day
    from settle.model.day import Day
    from settle.reading.files.read_file import Input
    from settle.store.billings import Billing, open_billing
    from settle.store.run import Run, lines, open_run, runs
    from settle.workflows.batch import Batch, run_days, whatif_days
    from settle.workflows.billing_lists import billings, unbilled
    from settle.workflows.bills.reconciling import Reconciliation, reconcile
    from settle.workflows.checking import check
    from settle.workflows.converting import convert
    from settle.workflows.disputes.cases import Dispute, attach, disputes, open_dispute, read_dispute
    from settle.workflows.disputes.deciding import deny, uphold
    from settle.workflows.disputes.diffing import Diff, diff
    from settle.workflows.disputes.editing import (
        changed_settings,
        corrected_cells,
        rows_behind,
        settings_form,
    )
    from settle.workflows.disputes.explaining import Explained, explain
    from settle.workflows.disputes.issuing import Resettlement, resettle
    from settle.workflows.disputes.scenario import Change
    from settle.workflows.disputes.verifying import Verification, verify
    from settle.workflows.disputes.whatifs import WhatIf, whatif
    from settle.workflows.listing import plugins
    from settle.workflows.official import Preview, preview, run
    from settle.workflows.overview import overview
    from settle.workflows.sample import init
    from settle.workflows.studies import compare, curve, study

_HOMES = {
    "workflows.overview": ("overview",),
    "workflows.disputes.editing": ("changed_settings", "corrected_cells", "rows_behind", "settings_form"),
    "reading.files.read_file": ("Input",),
    "base.progress": ("listening",),
    "workflows.disputes.cases": ("Dispute", "attach", "disputes", "open_dispute", "read_dispute"),
    "workflows.disputes.deciding": ("deny", "uphold"),
    "documents.letter": ("dispute_letter",),
    "workflows.disputes.issuing": ("Resettlement", "resettle"),
    "documents.invoices": ("invoice",),
    "store.billings": ("Billing", "open_billing"),
    "workflows.billing_lists": ("billings", "unbilled"),
    "workflows.batch": ("Batch", "run_days", "whatif_days"),
    "workflows.checking": ("check",),
    "workflows.listing": ("plugins",),
    "workflows.sample": ("init",),
    "workflows.studies": ("compare", "curve", "study"),
    "workflows.converting": ("convert",),
    "model.day": ("Day",),
    "workflows.disputes.diffing": ("Diff", "diff"),
    "workflows.disputes.explaining": ("Explained", "explain"),
    "workflows.bills.reconciling": ("Reconciliation", "reconcile"),
    "workflows.disputes.scenario": ("Change",),
    "workflows.disputes.verifying": ("Verification", "verify"),
    "workflows.disputes.whatifs": ("WhatIf", "whatif"),
    "documents.market_report": ("report",),
    "documents.pages": ("write_findings",),
    "documents.statements": ("period_statement", "statement"),
    "contract.findings": ("Findings",),
    "engine.loading": ("load_day", "make_day"),
    "workflows.official": ("Preview", "preview", "run"),
    "store.run": ("Run", "lines", "open_run", "runs"),
}

__all__ = [
    "Batch",
    "Billing",
    "Change",
    "DamageError",
    "Day",
    "Diff",
    "Dispute",
    "Explained",
    "Findings",
    "Input",
    "InputError",
    "PluginError",
    "Preview",
    "Problem",
    "Reconciliation",
    "Resettlement",
    "Run",
    "SettleError",
    "StoreError",
    "Verification",
    "WhatIf",
    "__version__",
    "attach",
    "billings",
    "changed_settings",
    "check",
    "compare",
    "convert",
    "corrected_cells",
    "curve",
    "deny",
    "diff",
    "dispute_letter",
    "disputes",
    "explain",
    "init",
    "invoice",
    "lines",
    "listening",
    "load_day",
    "make_day",
    "open_billing",
    "open_dispute",
    "open_run",
    "overview",
    "period_statement",
    "plugins",
    "preview",
    "read_dispute",
    "reconcile",
    "report",
    "resettle",
    "rows_behind",
    "run",
    "run_days",
    "runs",
    "settings_form",
    "statement",
    "study",
    "unbilled",
    "uphold",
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
