"""The manual's commands, examples and listings are run, or compared with the code."""

import doctest
import inspect
import os
import re
import runpy
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import FIXTURES, ROOT, cents_by, cli, copied, written
from typer.main import get_command
from typer.testing import CliRunner

import settle
from settle.cli import app
from settle.contract import hooks
from settle.engine.registry import load_registry
from settle.model.layouts import FileLayout

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.glob("*.md"))]
CHARGES = (DOCS / "charges.md").read_text()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def page_id(page):
    return page.relative_to(ROOT).as_posix()


def having(text):
    return pytest.mark.parametrize("page", [page for page in PAGES if text in page.read_text()], ids=page_id)


def run_commands(transcript):
    """Output may be left out, or cut with `...`. A command must succeed unless `echo $?` follows it."""
    steps = [step.partition("\n")[::2] for step in re.split(r"^\$ ", transcript, flags=re.M)[1:]]
    for (command, shown), (following, status) in zip(steps, [*steps[1:], ("", "")], strict=True):
        if command.startswith(("cp ", "rm ")):
            subprocess.run(command, shell=True, check=True)
        elif command != "echo $?":
            result = CliRunner().invoke(app, shlex.split(command)[1:])
            assert result.exit_code == (int(status) if following == "echo $?" else 0), result.output
            wanted, printed = shown.replace("...\n", "...").rstrip() or "...", result.stdout.rstrip()
            assert doctest.OutputChecker().check_output(wanted, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "console") or ">>>" in page.read_text()],
    ids=page_id,
)
@pytest.mark.slow
def test_examples_print_what_the_page_shows(page):
    copied(FIXTURES, "fixtures")
    for transcript in blocks(page, "console"):
        run_commands(transcript)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "python")), {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


@having("<!-- file:")
def test_listings_are_the_files(page):
    listings = re.findall(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```", page.read_text(), re.S)
    assert listings == [(name, (ROOT / name).read_text()) for name, _ in listings] != []


@having("](")
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)(?:#([^)]+))?\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_index_lists_every_page():
    listed = set(re.findall(r"\]\(([\w-]+\.md)", (DOCS / "README.md").read_text()))
    assert listed == {page.name for page in DOCS.glob("*.md")} - {"README.md"}


def test_every_command_is_listed():
    first_cells = re.findall(r"^\| (`[^|]+)", (DOCS / "commands.md").read_text(), re.M)
    assert set(re.findall(r"\w+", " ".join(first_cells))) == set(get_command(app).commands)


def test_the_generated_pages_are_up_to_date():
    for page, make in runpy.run_path(DOCS / "make_reference.py")["PAGES"].items():
        assert make() == (DOCS / page).read_text()


def worked_examples():
    for case, text in re.findall(r"^In `([\w/-]+)`(.*?\|\n)(?!\|)", CHARGES, re.M | re.S):
        for row in re.findall(
            r"^\| `(\w+)`(?: of (\w+))? \| ?`?([^|`]*?)`? \| (.+) \| (\S+) \|$", text, re.M
        ):
            yield pytest.param(case, *row, id=row[0])


def test_every_charge_has_its_formula_and_an_example():
    charges = load_registry().charges
    rows = re.findall(r"^\| `([A-Z_]+)` \| ([^|]+) \| `(\S+)` \|$", CHARGES, re.M)
    assert {code: formula for code, formula, _ in rows} == {
        code: each.formula for code, each in charges.items()
    }
    for code, formula, file in rows:
        assert formula[:30] in (ROOT / "plugins" / file).read_text(), code
    assert {example.id for example in worked_examples()} == set(charges)


@pytest.mark.parametrize(
    ("case", "charge", "resource", "setting", "arithmetic", "amount"), list(worked_examples())
)
def test_a_worked_example_is_right(case, charge, resource, setting, arithmetic, amount):
    cents = int(Decimal(amount.replace(",", "")) * 100)
    assert round(100 * eval(arithmetic.replace("x", "*"))) == cents
    run = settle.run(FIXTURES / case, setting.split())
    lines = run.lines("Birch Light" if charge.startswith("CONTRACT_") else None)
    assert cents_by(lines, "resource", "charge")[resource, charge] == cents


def test_every_hook_call_and_reader_is_documented():
    for hook in (name for name in vars(hooks) if name.startswith("settle_")):
        assert f"| `{hook}` |" in (DOCS / "plugins.md").read_text()
    for name in (name for name in settle.__all__ if name != "__version__"):
        assert re.search(rf"`{name}[`(]", (DOCS / "python.md").read_text())
        assert inspect.getdoc(getattr(settle, name))
    for reader in load_registry().readers:
        assert f"| {reader.title.split()[0]} |" in (DOCS / "operators.md").read_text()


def test_the_operators_templates_of_the_manual(demo):
    page = DOCS / "statements.md"
    written("own/operator.toml", blocks(page, "toml")[0])
    written("own/statement.html", blocks(page, "jinja")[0])
    written("own/logo.svg", "<svg/>")
    cli("statement", "latest", "--participant", "Kestrel Trading", "--templates", "own", "--out", "out")
    html = next(Path("out").glob("*.html")).read_text()
    for text in ("Coastal Grid Operator", "Disputes close 60 days after 2026-07-15", demo.checksum):
        assert text in html


def test_the_recipes_layouts_are_those_that_are_run():
    layouts = [block for block in blocks(DOCS / "own-bill.md", "toml") if block.startswith("[layouts")]
    assert len(layouts) == 4
    assert all(layout in (FIXTURES / "own-bill/recipes/day.toml").read_text() for layout in layouts)


def test_every_key_of_a_layout_is_documented():
    assert all(f"| `{key}` |" in (DOCS / "inputs.md").read_text() for key in FileLayout.model_fields)


def test_the_files_that_the_manual_names_exist():
    for page in set(PAGES) - {ROOT / "CHANGELOG.md"}:
        for name in re.findall(r"`((?:plugins|fixtures|benchmarks|templates)/[\w/.-]*)`", page.read_text()):
            assert (ROOT / name).exists(), (page, name)


@pytest.mark.slow
def test_the_weekly_script():
    write = runpy.run_path(FIXTURES / "first-week/make_workbooks.py")["write"]
    for week, monday in (("week1", "2026-07-13"), ("week2", "2026-07-20")):
        written(f"{week}/day.toml", (FIXTURES / "first-week/day.toml").read_text())
        write(f"{week}/week.xlsx", monday, with_final=week == "week1")
    settle.run_days("week1", days="2026-07-13..2026-07-19", accept="unlike_award")
    settle.invoice("2026-07-13", "2026-07-19", dry_run=False)
    names = {"new": "week2", "first": "2026-07-20", "last": "2026-07-26", "old": "week1"}
    names |= {"old_days": "2026-07-13..2026-07-19", "PATH": f"{Path(sys.executable).parent}:{os.defpath}"}

    def script():
        [lines] = blocks(DOCS / "first-week.md", "sh")
        return subprocess.run(lines, shell=True, env=os.environ | names, check=False).returncode

    assert (script(), len(settle.billings())) == (1, 1)  # the mill is shut on Wednesday again
    settle.run("week2", day="2026-07-22", accept="unlike_award")
    assert (script(), script(), len(settle.billings())) == (0, 0, 2)
    assert cents_by(settle.open_billing("valley/B2").invoices, "participant")["Birch Light"] == -30_260_000
