"""A suggested layout reads the file when it is pasted."""

import pytest
from helpers import refused
from test_layouts import awards, day, mw


def suggested(action):
    (suggestion,) = [each for each in refused(action).problems if each.code == "suggested_layout"]
    return suggestion.remedy


def answered(lines, *answers):
    for answer in answers:
        assert '"?"' in lines
        lines = lines.replace('"?"', answer, 1)
    assert '"?"' not in lines
    return lines


@pytest.mark.parametrize(
    ("rows", "answers"),
    [
        ("start,kWh;@,250", ['"L"']),
        ("Zeit,Verbrauch,Tarif;@,250,HT", ['"L"', '"kW"']),
        ("Site,Read date,Hour no,Total kWh,Temp;L,2026-07-15,1,250,20", ['"Temp"']),
        ("Site,Date,Time from,Time to,Total kWh;L,2026-07-15,00:00,01:00,250", []),
        ("Site,Date,Sent,Time from,Total kWh;L,2026-07-15,2026-07-16 09:00,00:00,250", []),
        (",Site,Total kWh;@,L,250", []),
        ("Account,1;start,kWh;@,250", ['"L"']),
        ("Site,At,Total kWh,Kind;L,@,250,Date", []),
        ("Site,Read date,Period,Total kWh;L,2026-07-15,1,250", ["60"]),
        ("Site,start,Raw kWh,Corrected kWh;L,@,900,250", ['"Corrected kWh"', '"Raw kWh"']),
        ("Site,start,Total kWh,Total kWh;L,@,900,250", ["4", "3"]),
    ],
)
def test_a_pasted_suggestion_reads_the_file(rows, answers):
    layout = answered(suggested(lambda: awards(rows)), *answers)
    found = day(layout, da_awards=rows)
    assert mw(found) == {"L": 0.25}
    assert not found.alerts


def test_the_user_chooses_between_prices():
    rows = "start,PriceRegion,PriceOriginal,PriceCorrected;@,N,83,61"
    lines = suggested(lambda: day(da_prices=rows))
    found = day(answered(lines, '"PriceCorrected"', '"PriceOriginal"'), da_prices=rows)
    assert list(found.table("da_prices")["lmp"]) == [61_000_000]


@pytest.mark.parametrize("layout", ['columns = {mwh = "Q"};unit = "kWh"', 'unit = "kWh"'])
def test_only_new_lines_are_suggested_for_a_layout(layout):
    rows = "start,Q;@,250"
    lines = answered(suggested(lambda: awards(rows, layout)), '"L"')
    assert mw(awards(rows, f"{layout};{lines}")) == {"L": 0.25}


def test_pasting_does_not_drop_a_multiplier():
    rows = "Site,start,Total kWh,Faktor;L,@,250,40"
    lines = suggested(lambda: awards(rows))
    refused(lambda: day(lines, da_awards=rows), code="unfinished_layout")
    assert [alert.code for alert in day(lines.replace('"?"', ""), da_awards=rows).alerts] == ["unread_column"]
