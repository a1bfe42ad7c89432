import pickle
import re

import pytest
from helpers import DEMO, ROOT, cli, cli_json, refused

import settle
from settle.base.messages import advice, code_of, spelled
from settle.plugin.wording import sources_of
from settle.web.console import as_field


def test_each_front_end_spells_an_option_in_its_own_way():
    text = "{v1}: " + advice("give {first} or {corrections}.", corrections="keep")
    for copy in (text, pickle.loads(pickle.dumps(text))):
        assert copy == '{v1}: give first= or corrections="keep".'
        assert spelled(copy) == "{v1}: give --from or --corrections keep."
        assert spelled(copy, as_field) == "{v1}: give “First day” or “Keep” under “Earlier corrections”."


def test_python_is_told_of_arguments_and_the_command_of_flags(demo):
    refused(lambda: settle.invoice("2026-07-15"), "Give both first= and last=, or give billing= or cancel=.")
    (problem,) = refused(lambda: settle.open_dispute(demo, "Alder", "Wrong", amount="x")).problems
    assert (problem.file, problem.option) == (None, "amount")
    (problem,) = refused(lambda: settle.run(DEMO, {"nope": 1}), "settings=, value '1'").problems
    assert (problem.file, problem.option, problem.code) == (None, "settings", "unknown_setting")
    assert "Error: --set, value '1'" in cli("run", DEMO, "--set", "nope=1", status=1).stderr


def test_a_day_that_fails_in_a_batch_is_reported_with_flags():
    days = cli_json("run", DEMO, "--day", "2026-07-15..2026-07-16", "--set", "nope=1", "--jobs", 2, status=1)
    assert [day["error"][:6] for day in days["days"]] == ["--set,"] * 2


def test_only_the_front_ends_write_a_flag():
    flags = [
        f"{path.name}: {line.strip()}"
        for path in [*(ROOT / "settle").rglob("*.py"), *(ROOT / "plugins").rglob("*.py")]
        if path.parent.name not in ("cli", "web")
        for line in path.read_text().splitlines()
        if re.search(r"""^[^"]*"[^"].*(?<![`\w-])--[a-z]{2}""", line)
    ]
    assert flags == []


def test_a_warnings_code_is_stored_with_it():
    settle.run(DEMO, {"dpa.voll": 3000})
    assert "unused_setting" in map(code_of, settle.open_run().warnings)


@pytest.mark.parametrize("name", ["meter.csv", "a row 7; b (x).csv"])
def test_a_source_keeps_its_file_and_rows_whatever_the_files_name(demo, name):
    rows = demo.day.table("rt_meter").head(4).assign(source_file=name, source_row=[9, 2, 3, 4])
    (source,) = sources_of(rows)
    assert (source, source.file, source.rows) == (f"{name} rows 2-4, 9", name, [2, 3, 4, 9])
