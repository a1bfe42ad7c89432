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
    from settle.documents.letter import dispute_letter
    from settle.documents.market_report import report
    from settle.documents.pages import write_findings
    from settle.documents.statements import period_statement, statement
    from settle.documents.write_invoices import invoice
    from settle.engine.loading import load_day, make_day
    from settle.model.day import Day
    from settle.reading.files.read_file import Input
    from settle.store.billings import Billing, open_billing
    from settle.store.run import Run, lines, open_run, runs
    from settle.workflows.audit.diff import Diff, diff
    from settle.workflows.audit.explain import Explained, explain
    from settle.workflows.audit.verify import Verification, verify
    from settle.workflows.batch import Batch, run_days, whatif_days
    from settle.workflows.billing.list_billings import billings, unbilled
    from settle.workflows.changes.change import Change
    from settle.workflows.changes.forms import (
        changed_settings,
        corrected_cells,
        rows_behind,
        settings_form,
    )
    from settle.workflows.check_day import check
    from settle.workflows.convert_file import convert
    from settle.workflows.disputes.cases import Dispute, attach, disputes, open_dispute, read_dispute
    from settle.workflows.disputes.decide import deny, uphold
    from settle.workflows.list_plugins import plugins
    from settle.workflows.overview import overview
    from settle.workflows.reconcile.compare import Reconciliation, reconcile
    from settle.workflows.sample import init
    from settle.workflows.studies import compare, curve, study
    from settle.workflows.versions.official import Preview, preview, run
    from settle.workflows.versions.rerun import WhatIf
    from settle.workflows.versions.resettle import Resettlement, resettle
    from settle.workflows.whatif import whatif

_HOMES = {
    "workflows.overview": ("overview",),
    "workflows.changes.forms": ("changed_settings", "corrected_cells", "rows_behind", "settings_form"),
    "reading.files.read_file": ("Input",),
    "base.progress": ("listening",),
    "workflows.disputes.cases": ("Dispute", "attach", "disputes", "open_dispute", "read_dispute"),
    "workflows.disputes.decide": ("deny", "uphold"),
    "documents.letter": ("dispute_letter",),
    "workflows.versions.resettle": ("Resettlement", "resettle"),
    "documents.write_invoices": ("invoice",),
    "store.billings": ("Billing", "open_billing"),
    "workflows.billing.list_billings": ("billings", "unbilled"),
    "workflows.batch": ("Batch", "run_days", "whatif_days"),
    "workflows.check_day": ("check",),
    "workflows.list_plugins": ("plugins",),
    "workflows.sample": ("init",),
    "workflows.studies": ("compare", "curve", "study"),
    "workflows.convert_file": ("convert",),
    "model.day": ("Day",),
    "workflows.audit.diff": ("Diff", "diff"),
    "workflows.audit.explain": ("Explained", "explain"),
    "workflows.reconcile.compare": ("Reconciliation", "reconcile"),
    "workflows.changes.change": ("Change",),
    "workflows.audit.verify": ("Verification", "verify"),
    "workflows.versions.rerun": ("WhatIf",),
    "workflows.whatif": ("whatif",),
    "documents.market_report": ("report",),
    "documents.pages": ("write_findings",),
    "documents.statements": ("period_statement", "statement"),
    "contract.findings": ("Findings",),
    "engine.loading": ("load_day", "make_day"),
    "workflows.versions.official": ("Preview", "preview", "run"),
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
