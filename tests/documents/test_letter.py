import html
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from helpers import CASES, DEMO, HARBOR, METER_FIX, cli, frame, refused, written

import settle
from settle.contract.explanation import Term
from settle.documents.letter import dispute_letter
from settle.workflows.disputes.claims import open_dispute
from settle.workflows.disputes.decide import deny, uphold
from settle.workflows.visibility import Discretion


def text_of(case, **options):
    return html.unescape(dispute_letter(case, "letter.html", **options).read_text().partition("<body>")[2])


def others(run, participant):
    lines = run.lines()
    own = lines[lines["participant"] == participant]
    names = {*lines["participant"], *lines["resource"]} - {participant, *own["resource"]}
    return {name for name in names if len(name) > 2 and name not in " ".join(own["description"])}


def test_an_upheld_letter_has_the_lines_and_nothing_internal(demo):
    case = open_dispute(demo, HARBOR, "<b>18 MW</b> too high", amount=1300.5)
    patch = {"rt_meter": shutil.copy(METER_FIX, "from-mallory.csv")}
    settle.whatif(demo, patch=patch, reason="Mallory's slip", dispute=case)
    refused(lambda: text_of(case), "still open")
    page = text_of(uphold(case, notice="A reading was corrected."))
    for wanted in ("$1,300.50", "$593.89", "A reading was corrected.", "-3,894.27", "-2,593.77", "-395.4 MW"):
        assert wanted in page
    assert [word for word in ("allory", ".csv", "v1-w1", *others(demo, HARBOR)) if word in page] == []
    assert "<b>" not in Path("letter.html").read_text()
    written("own/letter.html", '{% extends "settle/letter.html" %}{% block closing %}Cheers{% endblock %}')
    cli("dispute", "letter", "D1", "--out", "own.html", "--templates", "own")
    assert "Cheers" in Path("own.html").read_text()
    refused(lambda: dispute_letter(case, "letter.docx"), ".pdf")


@pytest.mark.parametrize("day", [DEMO, CASES / "dpa-single-period"], ids=lambda day: day.name)
def test_no_denial_names_another_participant(day):
    run = settle.run(day)
    for participant in run.totals()["participant"]:
        page = text_of(deny(open_dispute(run, participant, "Wrong"), "It is right."))
        assert "as they were settled" in page
        assert [word for word in (".csv", *others(run, participant)) if word in page] == []


def test_what_a_plugin_says_of_others_is_taken_out(demo):
    from dataclasses import replace

    [line] = settle.explain(demo, HARBOR, charge="RT_IMBALANCE", hour=18)
    told = replace(
        line,
        terms=[Term("Own", Fraction(1), sources=["a.csv"]), Term("To Northfork Paper", Fraction(2))],
        facts={"Largest": "Valley Cooperative, 12", "From": "smith.xlsx", "Pool": "3.00"},
        tables={"All": frame(f"who,mw,source_file;{HARBOR},1,a;Northfork Paper,2,a")},
    )
    shown = Discretion([demo], HARBOR).shown(told)
    assert shown.terms == [Term("Items not shown one by one", Fraction(2)), Term("Own", Fraction(1))]
    assert (shown.facts, shown.tables["All"].to_numpy().tolist()) == ({"Pool": "3.00"}, [[HARBOR, "1"]])
