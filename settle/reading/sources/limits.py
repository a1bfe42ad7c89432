"""Limits on input, well above real use. A day of the largest US market is 0.3 GiB."""

from settle.base.errors import InputError, refusal

GIB = 2**30
FILE_BYTES = 16 * GIB
UNPACKED_BYTES = 4 * GIB
WORKBOOK_BYTES = 1 * GIB
PACKING_RATIO = 200
SMALL_BYTES = 64 * 2**20  # the ratio is not applied below this size
ARCHIVE_MEMBERS = 50_000
TABLE_CELLS = 2_000_000_000
SHEET_CELLS = 100_000_000
CELLS_PER_BYTE = 25
CELL_CHARACTERS = 10_000


def check_unpacked(name: str, packed: int, unpacked: int, most: int = UNPACKED_BYTES) -> None:
    if unpacked > most or unpacked > max(SMALL_BYTES, packed * PACKING_RATIO):
        raise refusal(
            f"the file unpacks to more than the limit of {most // GIB} GiB, or to more than "
            f"{PACKING_RATIO} times its packed size",
            "If the file contains real data, unpack it or save it as CSV, and use that file instead.",
            file=name,
            code="too_large",
        )


def check_cells(name: str, cells: int) -> None:
    if cells > TABLE_CELLS:
        raise refusal(
            f"the table has more than the limit of {TABLE_CELLS:,} cells",
            "Split it into smaller files.",
            file=name,
        )


def cell_too_long(name: str, row: int | None = None, column: str | None = None) -> InputError:
    message = f"a cell is longer than the limit of {CELL_CHARACTERS:,} characters"
    return refusal(
        message, "Look for a quotation mark that is not closed.", file=name, row=row, column=column
    )


def check_packed_cells(name: str, packed: int, cells: int) -> None:
    """Parquet can hold billions of equal cells in a few bytes, and each takes memory once it is read."""
    check_cells(name, cells)
    if cells > max(SHEET_CELLS, packed * CELLS_PER_BYTE):
        message = (
            f"the file has {cells:,} cells, which is too many for its size. "
            f"Above {SHEET_CELLS:,} cells, the limit is {CELLS_PER_BYTE} cells for each byte of the file"
        )
        raise refusal(
            message, "Split the file, or keep only the days that you need.", file=name, code="too_large"
        )
