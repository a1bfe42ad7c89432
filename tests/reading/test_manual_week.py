"""Builds and settles the workbook that opens docs/inputs.md, from the page's own table and settings."""

import re

import openpyxl
from helpers import ROOT, cli, written

import settle


def test_the_week_in_one_workbook():
    page = (ROOT / "docs/inputs.md").read_text().partition("## Where tables may be")[0]
    written("week/day.toml", re.search(r"```toml\n(.*?)```", page, re.S)[1])
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, headers, first_row in re.findall(r"^\| `(\w+)` \| (.*) \| (.*) \|$", page, re.M):
        sheet = book.create_sheet(name)
        sheet.append(headers.split(", "))
        cells = first_row.split(", ")
        if name == "resources":
            sheet.append(cells)
            continue
        for day in range(13, 20):
            for hour in range(1, 25):
                sheet.append([f"2026-07-{day}", hour, cells[2], *map(float, cells[3:])])
    book.save("week/week.xlsx")

    for command in re.findall(r"^settle ((?:check|run) .*)", page, re.M):
        cli(*command.split())

    assert len(settle.runs()) == 7
    assert "= 340.00" in page
    assert settle.open_run("mill/2026-07-19").lines()["amount_cents"].sum() == -24 * 34_000
