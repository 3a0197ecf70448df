"""Workbooks, with what calamine does not tell: it gives a blank for an error and for a merged cell."""

import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from agent.problems import InputError, nearest, quoted

MAX_UNPACKED_MIB = 1024
MAX_SHEET_CELLS = 40_000_000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError),
    *(RuntimeError, EOFError, ValueError, LookupError),
)
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,7})"')
_ERROR = re.compile(rb' t="e"')
_FORMULA_WITHOUT_VALUE = re.compile(rb"</(?:\w+:)?f>(?!\s*<(?:\w+:)?v(?: [^>/]*)?>[^<])")
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([1-9]\d{0,6})"[^>]*>')
_CELL_START = re.compile(rb"<(?:\w+:)?c[ >]")


@dataclass(frozen=True)
class NoValue:
    """Stands in a cell that must not be taken for a blank."""

    reason: str


_AN_ERROR = NoValue("the cell holds an error, such as #N/A; mend its formula, or clear it")
_NOT_CALCULATED = NoValue("the cell's formula has no stored result; open the file in Excel and save it again")


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: Iterator[list[object]]
    merges: Mapping[int, list[tuple[int, int]]]  # by the number of its top row: a place, and the last row
    shows_errors: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def sheets(path: Path, data: bytes, wanted: str | None) -> Iterator[Sheet]:
    """The wanted sheet, or else each visible one."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        if archive:
            _check_size(path, archive)
        parts = _parts(archive) if archive else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path}: no sheet {quoted(wanted)}; {nearest(wanted, book.sheet_names)}")
        shown = (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
        for name in (
            [wanted] if wanted else [s.name for s in book.sheets_metadata if (s.typ, s.visible) == shown]
        ):
            lost = _cells_without_value(path, archive.read(parts[name])) if archive and name in parts else {}
            sheet = book.get_sheet_by_name(name)
            yield Sheet(name, _rows(sheet, lost), _merges(sheet), name in parts)
    except _DAMAGE as error:
        raise InputError(
            f"{path}: not a workbook that can be read ({error}); save it as xlsx or CSV, with no password"
        ) from None


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away could take all memory."""
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MIB << 20:
        raise InputError(f"{path}: unpacks to more than {MAX_UNPACKED_MIB} MiB; save the table as CSV")
    for name in archive.namelist():
        with archive.open(name) as part:
            corner = _DIMENSION.search(part.read(4096)) if "worksheets/" in name else None
        if corner and _column_number(corner[1]) * int(corner[2]) > MAX_SHEET_CELLS:
            raise InputError(
                f"{path}: a sheet reaches cell {(corner[1] + corner[2]).decode()}, more than "
                f"{MAX_SHEET_CELLS:,} cells; delete the stray rows and columns, or save it as CSV"
            )


def _parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file in an xlsx."""
    files, index, links = set(archive.namelist()), "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not {index, links} <= files:
        return {}
    targets = {
        link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
        for link in ElementTree.fromstring(archive.read(links))
    }
    return {
        sheet.get("name", ""): targets[value]
        for sheet in ElementTree.fromstring(archive.read(index)).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and targets.get(value) in files
    }


def _cells_without_value(path: Path, xml: bytes) -> dict[int, dict[int, NoValue]]:
    """By row number and column number. Parsing all the XML would take many times as long as calamine does."""
    lost: dict[int, dict[int, NoValue]] = defaultdict(dict)
    for pattern, mark in ((_FORMULA_WITHOUT_VALUE, _NOT_CALCULATED), (_ERROR, _AN_ERROR)):
        for found in pattern.finditer(xml):
            start = xml.rfind(b"<", 0, found.start())
            if mark is _NOT_CALCULATED:  # that was the formula's own tag
                start = xml.rfind(b"<", 0, start)
            if cell := _CELL.match(xml, start):
                if b' t="str"' not in cell[0]:  # a formula whose result is an empty text
                    lost[int(cell[2])][_column_number(cell[1])] = mark
            elif _CELL_START.match(xml, start):
                raise InputError(f"{path}: somewhere in the workbook, {mark.reason}")
    return lost


def _rows(sheet: CalamineSheet, lost: dict[int, dict[int, NoValue]]) -> Iterator[list[object]]:
    """Every row from the first, and from the first column that holds anything."""
    if not sheet.start:
        return
    rows: Iterator[list[object]] = sheet.iter_rows()  # type: ignore[assignment]
    number, first_column, width = 0, sheet.start[1] + 1, sheet.width
    while (row := next(rows, None)) is not None or lost:
        number, row = number + 1, row or [""] * width
        for column, mark in lost.pop(number, {}).items():
            if 0 <= column - first_column < len(row):
                row[column - first_column] = mark
        yield row


def _merges(sheet: CalamineSheet) -> dict[int, list[tuple[int, int]]]:
    merges = defaultdict(list)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if sheet.start and 0 <= left - sheet.start[1] < sheet.width:
            merges[top + 1].append((left - sheet.start[1], bottom + 1))
    return merges


def filled_down(
    rows: Iterable[Sequence[object]], first: int, merges: Mapping[int, list[tuple[int, int]]]
) -> Iterator[Sequence[object]]:
    """A merged cell's value goes into each of its rows that holds anything else. `first` numbers the rows."""
    above: dict[int, tuple[int, object]] = {}
    for number, row in enumerate(rows, first):
        above = {place: merge for place, merge in above.items() if merge[0] >= number}
        above |= {place: (last, row[place]) for place, last in merges.get(number, ())}
        if above and any(cell != "" for cell in row):
            row = [above[place][1] if place in above else cell for place, cell in enumerate(row)]
        yield row
