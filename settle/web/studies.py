"""What a monitor asks of one run: its report, its pricing methods compared, and whether it recomputes."""

from starlette.responses import Response

import settle
from settle.web.asked import Asked
from settle.web.console import Console
from settle.web.listing import Names
from settle.web.routes import shows


def _verified(run: settle.Run) -> settle.Findings:
    found = settle.verify(run)
    differences = found.differences if len(found.differences) else None
    part = settle.Section(
        "It is in order" if found.ok else f"It is {found.status}", found.message, differences
    )
    return settle.Findings("Verification", [part], warnings=found.damage)


def findings_of(console: Console, asked: Asked) -> settle.Findings:
    run = console.run(asked["run"])
    match asked.get("study") or "report":
        case "report":
            return settle.report(run)
        case "verify":
            return _verified(run)
        case "compare" | "curve" as name:
            return settle.study(name, run, accept=asked.accepted)
    raise settle.SettleError("There is no such study. Start again from the day's page.")


def _show(console: Console, asked: Asked) -> Response:
    run = console.run(asked["run"])
    # Verifying again must look at the files again.
    files = [path.stat().st_mtime_ns for path in map(run.file_path, run.manifest.files) if path.exists()]
    findings = console.worked_out(
        "Studying the run", (asked.subject, run.checksum, *files), lambda: findings_of(console, asked)
    )
    return console.page(asked, "study", run=run, findings=findings, names=Names.of([run]))


ROUTES = [shows("/study", _show)]
