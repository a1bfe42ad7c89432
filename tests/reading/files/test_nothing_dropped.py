"""A layout or a file that settle cannot use is never dropped in silence."""

import pytest
from helpers import copied, edit, refused, written

import settle


def test_a_layout_whose_column_number_is_past_the_files_last_is_refused():
    day = copied("two-settlement")
    edit(day / "rt_meter.csv", "resource,", "Resource ID,")
    with (day / "day.toml").open("a") as file:
        file.write('[layouts.rt_meter]\ncolumns = { mw = 9 }\nunit = "kW"\n')
    refused(lambda: settle.run(day), code="layout_nearly_fits")


@pytest.mark.parametrize("name", ["extra.xlsb", "extra.tab", "extra.dat"])
def test_other_kinds_of_table_file_are_noticed(name):
    written(copied("two-settlement") / name, "a\tb\n1\t2\n")
    refused(lambda: settle.run("day"), code="unread_file")
