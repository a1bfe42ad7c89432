import pytest
from helpers import refused

from settle.base.encoding import decode
from settle.reading.sources.delimited import TextSource

NAMES = ["Énergie Côté", "Müller Straße", "O’Brien – €5", "ÅÄÖ Kraft", "São João", "Plain"]


def table(name, rows=1):
    return "resource,participant\n" + f"G,{name}\n" * rows


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_western_names_are_read_as_they_were_saved(encoding):
    for text in (table(name, rows) for name in NAMES for rows in (1, 2, 300)):
        assert TextSource("r.csv", text.encode(encoding)).text() == text


def test_the_warning_shows_a_name_from_far_down_the_file():
    source = TextSource("r.csv", (table("Plain", 200_000) + "H,Łódź\n").encode("cp1250"))
    source.grid(0, [0, 1], [])
    assert "(£ódŸ)" in source.warnings[0]


@pytest.mark.parametrize("encoding", ["cp932", "utf-8", "utf-16"])
def test_the_setting_applies_only_to_files_that_are_not_unicode(encoding):
    assert decode(table("東京電力").encode(encoding), "r.csv", "cp932") == (table("東京電力"), None)


@pytest.mark.parametrize("setting", ["auto", "ascii"])
def test_text_that_fits_no_encoding_is_refused(setting):
    refused(lambda: decode(b"a,b\n\x81\x8d\n", "r.csv", setting), "input.encoding", code="encoding")
