import math
import re

from helpers import CASES, cli

from settle.documents.charts import svg
from settle.plugin import Chart, Section


def rows(*values, unit="$", kind="rows", **options):
    return Chart(kind, "Title", unit, {"Series": values}, ["label"] * len(values), **options)


def widths(page):
    """Of the coloured bars, on a track 336 wide."""
    return [float(width) for width in re.findall(r'width="([\d.]+)" height="9" fill="#(?!eef1f4)', page)]


def drawn(*charts):
    return [[widths(svg(chart)) for chart in row] for row in Section("", charts=charts).chart_rows]


def test_charts_of_one_unit_share_a_scale():
    assert drawn(rows(100, 50), rows(-200), rows(1, unit="MW")) == [[[112, 56], [224], [336]]]


def test_a_bridge_needs_room_for_its_running_total():
    assert drawn(rows(100, 100, -50, kind="bridge"), rows(50)) == [[[168, 168, 84, 252], [84]]]


def test_a_chart_that_stands_apart_has_its_own_row_and_scale():
    assert drawn(rows(10), rows(9000, apart=True), rows(20)) == [[[168], [336]], [[336]]]


def test_upright_charts_share_their_ticks_and_pass_over_gaps():
    (row,) = Section("", charts=[rows(math.nan, 3, kind="steps"), rows(40, kind="steps")]).chart_rows
    ticks = [re.findall(r'"end"[^>]*>(\d+)<', svg(chart)) for chart in row]
    assert ticks == [["0", "10", "20", "30", "40"]] * 2


def test_compare_draws_make_whole_and_lost_opportunity_on_one_scale(tmp_path):
    cli("compare", CASES / "four-units", "--method=lmp", "--method=aic", "--out", tmp_path / "page.html")
    make_whole, _, _, _, _, lost = widths((tmp_path / "page.html").read_text())[:6]
    assert abs(lost - make_whole * 700 / 800) < 0.2
