from .base.alerts import Alert as Alert
from .base.errors import (
    Conflict as Conflict,
    DamageError as DamageError,
    InputError as InputError,
    PluginError as PluginError,
    Problem as Problem,
    SettleError as SettleError,
    StoreError as StoreError,
)
from .base.progress import listening as listening
from .contract.explanation import Explained as Explained
from .contract.findings import Chart as Chart, Findings as Findings, Section as Section
from .documents.claim import write_claim as write_claim
from .documents.imported import import_days as import_days
from .documents.letter import dispute_letter as dispute_letter
from .documents.pages import write_findings as write_findings
from .documents.reports import report as report
from .documents.statements import period_statement as period_statement, statement as statement
from .documents.write_invoices import invoice as invoice
from .engine.loading import load_day as load_day, make_day as make_day, tables_read as tables_read
from .engine.packed import unpack_days as unpack_days
from .model.day import Day as Day
from .reading.files.read_file import Input as Input
from .store.billings import Billing as Billing, open_billing as open_billing
from .store.list_runs import runs as runs
from .store.period import lines as lines
from .store.run import Run as Run, open_run as open_run
from .version import __version__ as __version__
from .workflows.audit.diff import (
    Diff as Diff,
    InputChanges as InputChanges,
    diff as diff,
    input_changes as input_changes,
)
from .workflows.audit.explain import explain as explain
from .workflows.audit.verify import Verification as Verification, verify as verify, verify_days as verify_days
from .workflows.batch import Batch as Batch, run_days as run_days, whatif_days as whatif_days
from .workflows.billing.list_billings import billings as billings, unbilled as unbilled
from .workflows.changes.change import Change as Change
from .workflows.changes.forms import (
    cell_at_fault as cell_at_fault,
    changed_settings as changed_settings,
    corrected_cells as corrected_cells,
    estimated_readings as estimated_readings,
    rows_behind as rows_behind,
    settings_form as settings_form,
)
from .workflows.changes.from_files import changes_from_files as changes_from_files
from .workflows.check_day import check as check
from .workflows.check_store import verify_store as verify_store
from .workflows.convert_file import convert as convert
from .workflows.disputes.cases import Dispute as Dispute, disputes as disputes, read_dispute as read_dispute
from .workflows.disputes.claims import (
    amend as amend,
    attach as attach,
    detach as detach,
    open_dispute as open_dispute,
    withdraw as withdraw,
)
from .workflows.disputes.decide import deny as deny, uphold as uphold
from .workflows.disputes.reopen import reopen as reopen
from .workflows.importing.days import ImportedDays as ImportedDays
from .workflows.list_plugins import plugins as plugins
from .workflows.overview import overview as overview
from .workflows.reconcile.compare import Reconciliation as Reconciliation, reconcile as reconcile
from .workflows.recover import Recovery as Recovery, recover as recover
from .workflows.sample import init as init
from .workflows.scenarios import common_scenarios as common_scenarios, read_scenarios as read_scenarios
from .workflows.studies import compare as compare, curve as curve, study as study
from .workflows.totals import totals as totals
from .workflows.versions.new_files import NewFiles as NewFiles
from .workflows.versions.official import Preview as Preview, run as run, stage_to_read as stage_to_read
from .workflows.versions.plan import Plan as Plan
from .workflows.versions.rerun import WhatIf as WhatIf
from .workflows.versions.resettle import plan_resettlement as plan_resettlement, resettle as resettle
from .workflows.versions.revert import revert as revert
from .workflows.whatif import whatif as whatif
