"""The manual's commands, examples and listings are run, or compared with the code."""

import doctest
import inspect
import re
import runpy
import shlex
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
        if command != "echo $?":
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
    formulas = dict(re.findall(r"^\| `([A-Z_]+)` \| ([^|]+) \|$", CHARGES, re.M))
    assert formulas == {code: charge.formula for code, charge in charges.items()}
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
