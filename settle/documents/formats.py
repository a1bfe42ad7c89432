"""The formats in which a participant's documents come."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import pandas as pd

from settle.base.errors import refusal
from settle.base.words import did_you_mean
from settle.documents.column_texts import Records
from settle.documents.exports import csv_file
from settle.documents.json_text import json_text
from settle.documents.pages import Pages
from settle.documents.pdf import require_pdf
from settle.documents.workbooks import workbook

FORMATS = ("html", "csv", "json", "xlsx", "pdf")


USUAL_FORMATS = ("html", "csv")


class Document(Protocol):
    """What a statement or an invoice gives, so that it can be written in every format."""

    template: str

    @property
    def summary(self) -> dict[str, Any]: ...

    def tables(self) -> Mapping[str, pd.DataFrame | Records]: ...

    def csv(self) -> list[bytes]: ...

    def page(self) -> dict[str, Any]: ...


def checked_formats(given: str | Iterable[str], known: Sequence[str] = FORMATS) -> list[str]:
    words = [
        word.strip().lower()
        for text in ([given] if isinstance(given, str) else given)
        for word in text.split(",")
    ]
    for word in words:
        if word not in known:
            raise refusal("there is no such format", did_you_mean(word, known), option="formats", value=word)
    if "pdf" in words:
        require_pdf()
    return list(dict.fromkeys(words))


def rendered(document: Document, kind: str, pages: Pages) -> bytes:
    if kind == "csv":
        return csv_file(*document.csv())
    if kind == "json":
        return json_text({**document.summary, **document.tables()}).encode()
    if kind == "xlsx":
        return workbook(document.summary, document.tables())
    return pages.render(document.template, document.page(), as_pdf=kind == "pdf")
