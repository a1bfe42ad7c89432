import pytest
from helpers import refused, written

from settle.model.toml_files import read_toml


@pytest.mark.parametrize("line", [r'a = "data\meter.csv"', "a = “b”", "```toml"])
def test_what_is_not_toml_is_refused_with_its_row(line):
    path = written("a.toml", f"z = 1\r\n{line}\r\n".encode())
    refused(lambda: read_toml(path), "row 2", "backslash", "curly", code="not_toml")


@pytest.mark.parametrize(
    "text", ["a = " + "[" * 3000, "a" + ".a" * 25 + " = 1", "a" + ".a.'b'.\"c\"" * 30_000 + " = 1"], ids=len
)
def test_deep_nesting_is_refused(text):
    refused(lambda: read_toml(written("a.toml", text)), code="too_deep")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_notepad(encoding):
    text = "# café\r\na = 'C:\\Côté\\new.csv'\r\n"
    assert read_toml(written("a.toml", text.encode(encoding))) == {"a": "C:\\Côté\\new.csv"}
