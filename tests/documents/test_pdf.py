import base64
import io
import os
import subprocess
import sys
from pathlib import Path

import pypdf
import pytest
from helpers import DEMO, copied, edit, refused, written

import settle
from settle.documents.pages import Pages
from settle.documents.pdf import pdf_of

HARBOR = "Harbor City Light"
IMAGE = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><text y="20">Emblem</text></svg>'


def pages_of(content):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(content)).pages]


def printed(content):
    written("own/page.html", '{% extends "base.html" %}{% block content %}' + content + "{% endblock %}")
    return Pages("own").render("page.html", {}, as_pdf=True)


def test_a_document_has_the_same_bytes_twice_and_no_time_of_writing(demo):
    (first,) = settle.statement(demo, "first", participant=HARBOR, formats="pdf")
    (second,) = settle.statement(demo, "second", participant=HARBOR, formats="pdf")
    assert first.read_bytes() == second.read_bytes()
    assert pypdf.PdfReader(first).metadata.creation_date.year == 1970


def test_every_page_has_the_name_the_banner_and_its_number():
    name = "Société d'Électricité de Łódź"
    day = copied(DEMO)
    edit(day / "participants.csv", f"{HARBOR},{HARBOR}", f"{HARBOR},{name}")
    tried = settle.whatif(settle.run(day))
    (path,) = settle.statement(tried.run, "out", participant=HARBOR, formats="pdf")
    pages = pages_of(path.read_bytes())
    assert len(pages) > 2
    for number, text in enumerate(pages, 1):
        assert name in text
        assert "NOT A BILL" in text
        assert f"Page {number} of {len(pages)}" in text


@pytest.mark.parametrize(
    "use",
    [
        '<img src="ADDRESS">',
        '<p style="background: url(ADDRESS)">Text</p>',
        '<link rel="stylesheet" href="ADDRESS">',
        '<svg><image href="ADDRESS" width="9" height="9"/></svg>',
        "<style>@font-face { font-family: own; src: url(ADDRESS) } p { font-family: own }</style><p>Text</p>",
    ],
)
def test_a_file_outside_the_page_is_refused(use):
    written("emblem.svg", IMAGE)
    for address in ("emblem.svg", Path("emblem.svg").resolve().as_uri()):
        content = use.replace("ADDRESS", address)
        error = refused(lambda content=content: printed(content), "page.html", code="outside_address")
        assert error.problems[0].value.endswith("emblem.svg")


def test_an_image_at_a_data_address_is_drawn():
    address = "data:image/svg+xml;base64," + base64.b64encode(IMAGE.encode()).decode()
    assert "Emblem" in pages_of(printed(f'<img src="{address}">'))[0]


def test_a_damaged_logo_is_refused():
    written("own/logo.png", "not a picture")
    refused(lambda: printed("Text"), code="unreadable_image")


def test_a_character_that_no_font_has_is_refused():
    # A Cypro-Minoan sign, which only a font for that script has.
    try:
        content = pdf_of("<p>\U00012f90</p>", "page.html")
    except settle.InputError as error:
        assert [problem.code for problem in error.problems] == ["no_font"]
    else:
        assert "\U00012f90" in pages_of(content)[0]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have fonts")
def test_a_machine_without_fonts_is_refused():
    written("fonts.conf", "<fontconfig></fontconfig>")
    program = """
import settle.documents.pdf
try:
    settle.documents.pdf.pdf_of("<p>Text</p>", "page.html")
except settle.InputError as error:
    print(error.problems[0].code)
"""
    bare = os.environ | {"FONTCONFIG_FILE": str(Path("fonts.conf").resolve())}
    done = subprocess.run([sys.executable, "-c", program], env=bare, capture_output=True, text=True)
    assert done.stdout.strip() == "no_font", done.stderr


def test_only_a_word_that_is_too_long_for_its_line_is_broken():
    (text,) = pages_of(printed(f"<h1>{'Municipal ' * 30}</h1>"))
    assert text.split().count("Municipal") == 30
    (text,) = pages_of(printed(f"<h1>{'Q' * 300}</h1>"))
    assert text.count("Q") == 300
    assert "Q" * 100 not in text


def test_a_heading_is_not_left_at_the_foot_of_a_page():
    for height in range(800, 940, 10):
        pages = pages_of(printed(f'<div style="height: {height}px"></div><h2>Heading</h2><p>Below</p>'))
        assert any("Heading" in text and "Below" in text for text in pages), height
