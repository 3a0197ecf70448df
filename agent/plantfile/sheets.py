"""CSV, TSV and workbooks as numbered rows of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from agent.plantfile.text import decode, read_bytes
from agent.problems import InputError, nearest, quoted

MAX_FILE_MIB = 256
MAX_UNPACKED_MIB = 1024
MAX_SHEET_CELLS = 40_000_000
_DELIMITERS = ",\t;|"
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')

Rows = Iterator[Sequence[object]]


@dataclass(frozen=True)
class Reading:
    """One way to read a file: one sheet of it, or with one delimiter."""

    place: str
    rows: Rows  # every row from the first, blank ones too
    sheet: str | None = None
    delimiter: str | None = None


def readings(path: Path, sheet: str | None, encoding: str | None) -> Iterator[Reading]:
    """The kind of file is found from its content, never from its name."""
    data = read_bytes(path, MAX_FILE_MIB)
    if data.startswith((_ZIP, _OLE)):
        yield from _sheets(path, data, sheet)
        return
    data = decode(path, data, encoding).encode()
    for delimiter in _DELIMITERS:
        yield Reading(str(path), _text_rows(path, data, delimiter), delimiter=delimiter)


def _text_rows(path: Path, data: bytes, delimiter: str) -> Rows:
    number = 0
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield row
    except csv.Error as error:
        raise InputError(f'{path}, row {number + 1}: {error}; look for a stray or unclosed " there') from None


def _sheets(path: Path, data: bytes, wanted: str | None) -> Iterator[Reading]:
    try:
        if data.startswith(_ZIP):
            _check_size(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path}: no sheet {quoted(wanted)}; {nearest(wanted, book.sheet_names)}")
        shown = (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
        for name in (
            [wanted] if wanted else [s.name for s in book.sheets_metadata if (s.typ, s.visible) == shown]
        ):
            sheet = book.get_sheet_by_name(name)
            rows: Rows = sheet.iter_rows() if sheet.start else iter(())
            yield Reading(f"{path}, sheet {quoted(name)}", rows, sheet=name)
    except (CalamineError, zipfile.BadZipFile, RuntimeError, EOFError) as error:
        raise InputError(
            f"{path}: not a workbook that can be read ({error}); save it as xlsx or CSV, with no password"
        ) from None


def _check_size(path: Path, data: bytes) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away could take all memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MIB << 20:
            raise InputError(f"{path}: unpacks to more than {MAX_UNPACKED_MIB} MiB; save the table as CSV")
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = _DIMENSION.search(part.read(4096)) if "worksheets/" in name else None
            if corner:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                if width * int(corner[2]) > MAX_SHEET_CELLS:
                    raise InputError(
                        f"{path}: a sheet reaches cell {(corner[1] + corner[2]).decode()}, more than "
                        f"{MAX_SHEET_CELLS:,} cells; delete the stray rows and columns, or save it as CSV"
                    )
