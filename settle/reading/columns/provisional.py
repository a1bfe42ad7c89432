"""Notices prices that their file or its name calls not final."""

import re

from settle.reading.headers.header import Header
from settle.reading.sources.sheet import Reading
from settle.reading.sources.source import Source

_WORDS = r"prelim(inary)?(?![a-z])|unverified|ex[ _-]?ante(?![a-z])"
_IN_NAME = re.compile(r"prelim(inary)?|unverified|ex[ _-]?ante", re.IGNORECASE)
_IN_CELL = re.compile(rf"(?<![a-z])({_WORDS})", re.IGNORECASE)
_STATUS = re.compile(r"(?i)^(market|.*status|version|price ?type)$")


def warn_if_not_final(source: Source, header: Header | None, reading: Reading) -> None:
    """Looks at the name, the first rows, and a column of status where the first rows cannot show it."""
    picking = [header.named[cell] for cell in header.layout.where] if header else []
    cells = [cell[:200] for row in source.head for index, cell in enumerate(row) if index not in picking]
    cells += [word for words in header.layout.where.values() for word in words] if header else []
    if header or (len(source.head) == 1 and not source.delimiter):
        row = header.row if header else 0
        places = [at for at, cell in enumerate(source.head[row]) if _STATUS.match(cell) and at not in picking]
        for column in source.spare_grid(row, places).columns.values() if places else ():
            cells += [text for chunk in column.chunks[:1] for text in chunk.dictionary.to_pylist()]
    if found := _IN_NAME.search(source.name) or _IN_CELL.search("\n".join(cells)):
        word = {"p": "preliminary", "u": "unverified", "e": "ex ante"}[found[0][0].lower()]
        message = f"these prices are {word}, not final. Bills are settled on final prices."
        reading.warn(source, message, "preliminary_prices")
