"""What all commands share: options, and errors as messages."""

import glob
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from settle.base.errors import InputError, failure_text
from settle.base.messages import spelled
from settle.base.words import counted, printable

RunName = Annotated[
    str,
    typer.Argument(
        metavar="RUN",
        help="A run id such as demo/2026-07-15/v1, a day (meaning its newest official run), or latest.",
    ),
]
RunOrPeriod = Annotated[str | None, typer.Argument(metavar="RUN", help="A run id, a day, or latest.")]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Layouts = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="A TOML file of layouts that say how to read your files, such as [layouts.rt_meter].",
    ),
]
Store = Annotated[
    Path, typer.Option("--store", envvar="SETTLE_STORE", metavar="DIR", help="The folder of stored runs.")
]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, such as uplift.method=load_ratio."),
]
Rules = Annotated[
    Path | None,
    typer.Option("--rules", metavar="FILE", help="A TOML file of settings that override the day's settings."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Participant = Annotated[
    str | None, typer.Option("--participant", metavar="NAME", help="Include only this participant.")
]
Stage = Annotated[
    str | None,
    typer.Option("--stage", metavar="WORD", help="The settlement stage, such as initial, final or true-up."),
]
Corrections = Annotated[
    list[str] | None,
    typer.Option(
        "--corrections",
        metavar="keep|drop",
        show_default=False,
        help="What to do with earlier corrections. With keep, they override the files where the "
        "two conflict. With drop, the files are settled without them. To choose for one conflict, give "
        "'ROW'=keep or 'ROW'=drop. You can repeat this.",
    ),
]
ReplayCorrections = Annotated[
    list[str] | None,
    typer.Option(
        metavar="keep",
        show_default=False,
        help="If a replayed what-if conflicts with a newer version, use the what-if's value. To choose "
        "for one conflict, give 'ROW'=keep or 'ROW'=drop. You can repeat this.",
    ),
]
Notice = Annotated[
    str, typer.Option("--notice", metavar="TEXT", help="The explanation that participants will see.")
]
Reason = Annotated[
    str,
    typer.Option(
        "--reason", metavar="TEXT", help="The reason, for your own records. Participants do not see it."
    ),
]
Templates = Annotated[
    Path | None,
    typer.Option("--templates", metavar="DIR", help="A folder with your own templates, name and logo."),
]
First = Annotated[str | None, typer.Option("--from", metavar="DATE", help="The period's first day.")]
Last = Annotated[str | None, typer.Option("--to", metavar="DATE", help="The period's last day.")]
Market = Annotated[
    str | None, typer.Option("--market", metavar="NAME", help="The market, if the store has several.")
]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        metavar="F",
        help="The formats to write: html, csv, json, xlsx, pdf or, for a statement, backup. "
        "Default: html,csv.",
    ),
]
Scenarios = Annotated[
    Path | None,
    typer.Option(
        "--scenarios", metavar="FILE", help="A TOML file of scenarios (alternative settings) to compare."
    ),
]
Accepted = Annotated[
    list[str] | None,
    typer.Option("--accept", metavar="CODE", help="Go on in spite of the alerts that have this code."),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change, and store nothing.")]
Jobs = Annotated[
    int,
    typer.Option(
        "--jobs",
        min=0,
        metavar="N",
        show_default=False,
        help="The number of processes for many days or documents. By default, or with 0, a long job uses "
        "as many as the cores and memory allow.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="The address of a Dask scheduler, to spread many days or documents over a cluster.",
    ),
]
STORE = Path("runs")
JOBS = 0
_JOBS = {
    "Settle a day": ("init", "check", "convert", "run"),
    "Look at the results": ("runs", "lines", "totals", "explain", "statement", "report", "serve"),
    "Answer a dispute": ("dispute", "whatif", "resettle", "diff"),
    "Fix a mistake": ("revert", "recover"),
    "Bill and check": ("invoice", "billings", "reconcile", "verify"),
    "Study the prices": ("compare", "curve"),
}


def example(*commands: str) -> str:
    return "\b\nExample:\n" + "\n".join(f"  settle {command}" for command in commands)


def corrections_chosen(given: list[str] | None) -> str | dict[str, str]:
    """The values of --corrections: one choice for the day, or ROW=CHOICE for each conflict."""
    if not given:
        return "merge"
    if len(given) == 1 and "=" not in given[0]:
        return given[0]
    choices: dict[str, str] = {}
    for text in given:
        row, _, choice = text.rpartition("=")
        if not row or choices.setdefault(row, choice) != choice:
            raise typer.BadParameter("give --corrections one choice for the whole day, or one for each row")
    return choices


def run_or_period(run: str | None, first: str | None, last: str | None) -> None:
    if bool(first) != bool(last) or bool(run) == bool(first):
        raise typer.BadParameter("give either RUN, or both --from and --to.")


def complain(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


class Ordered(TyperCommand):
    """Keeps the words as typed, for a command to which the order of different options matters."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["words"] = list(args)
        return super().parse_args(ctx, args)


class Commands(TyperGroup):
    """Lists commands by job, shows progress, and turns every failure into a message and exit status 1."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        listed = {name: command for name, command in self.commands.items() if not command.hidden}
        others = tuple(name for name in listed if not any(name in names for names in _JOBS.values()))
        width = max(map(len, listed))
        for job, names in (_JOBS | {"Other commands": others}).items():
            if rows := [
                (name.ljust(width), listed[name].get_short_help_str()) for name in names if name in listed
            ]:
                with formatter.section(job):
                    formatter.write_dl(rows)

    def invoke(self, ctx: Any) -> Any:
        from settle.cli.progress import showing_progress

        try:
            with showing_progress():
                result = super().invoke(ctx)
            print(end="", flush=True)  # a closed pipe must show here, not as Python exits
            return result
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit from None
        except Exception as error:
            if type(error).__module__.partition(".")[0] in ("typer", "click") or os.environ.get(
                "SETTLE_DEBUG"
            ):
                raise
            for warning in error.warnings if isinstance(error, InputError) else ():
                complain(f"Warning: {printable(spelled(warning))}")
            complain(_message(error))
            raise typer.Exit(1) from None


def _message(error: Exception) -> str:
    text = spelled(failure_text(error))
    if isinstance(error, InputError) and len(error.problems) > 1:
        count = counted(len(error.problems) + sum(error.omitted.values()), "problem")
        return f"Error: {count} found.\n{text}".replace("\n", "\n  ")
    return f"Error: {text}"


def expanded(patterns: Iterable[str | Path]) -> list[Path]:
    """The paths that patterns such as july/* stand for. Shells on Windows leave this to the program."""
    paths: list[str | Path] = []
    for pattern in patterns:
        if os.path.lexists(pattern):
            paths.append(pattern)
        else:
            paths += sorted(glob.glob(str(pattern))) or [pattern]  # noqa: PTH207, as it may be absolute
    return list(map(Path, paths))
