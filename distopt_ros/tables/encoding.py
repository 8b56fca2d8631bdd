"""From a table's bytes to its text."""

from pathlib import Path

from distopt_ros.document.text import decode
from distopt_ros.errors import ScenarioError

WESTERN = "cp1252"  # what Excel's plain "CSV" is in western Europe and the Americas
_AS_CSV = "save the sheet as CSV"
_FROM_MATLAB = "in MATLAB, load it and save each table with writematrix or writetable"
_BINARY = {
    b"PK\x03\x04": f"a workbook (.xlsx, .ods, .numbers) or another zip file: {_AS_CSV}",
    b"\xd0\xcf\x11\xe0": f"an Excel workbook: {_AS_CSV}",
    b"MATLAB 5.0 MAT-file": f"a MAT-file: {_FROM_MATLAB}",
    b"MATLAB 7.3 MAT-file": f"a MAT-file: {_FROM_MATLAB}",
    b"\x93NUMPY": "a NumPy file: write it with numpy.savetxt",
    b"\x1f\x8b": "compressed: unpack it",
    b"%PDF-": f"a PDF: {_AS_CSV}",
    b"{\\rtf": "rich text: save it as plain text",
    b"<?xml": f"XML: {_AS_CSV}",
    b"<html": f"a web page: {_AS_CSV}",
    b"<!DOCTYPE": f"a web page: {_AS_CSV}",
}


def table_text(path: Path, data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """A file's text, and whether its encoding is a guess.

    Unicode shows itself, and is always read as such. Anything else is in `encoding`, or else is
    guessed to be `WESTERN`.
    """
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise ScenarioError(f"{path}: not a table in plain text. It is {kind}")
    text, guessed = decode(data), False
    if "\ufffd" in text and "\ufffd".encode() not in data and b"\0" not in data[:200]:
        guessed = encoding is None
        try:
            text = data.decode(encoding or WESTERN, "surrogateescape" if guessed else "strict")
        except LookupError:
            raise ScenarioError(f"--encoding {encoding}: unknown; one example is cp1251") from None
        except UnicodeError:
            raise ScenarioError(f"{path}: not in the encoding {encoding}") from None
        text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
    if any(control in text for control in "\0\1\2\3\4\5\6\7"):
        remedy = _FROM_MATLAB if path.suffix.lower() == ".mat" else _AS_CSV
        raise ScenarioError(f"{path}: not a table in plain text; {remedy}")
    return text, guessed


def looks_western(name: str) -> bool:
    """Whether a name could be a western word. Other code pages give symbols or runs of accents."""
    foreign = [not letter.isascii() for letter in name]
    run = any(map(all, zip(foreign, foreign[1:], foreign[2:])))
    letters = all(letter.isascii() or letter.isalpha() for letter in name)
    return letters and not run and not all(foreign)
