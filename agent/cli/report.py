"""`catvmon report`."""

import os
import sys
import time
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from enum import StrEnum
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from agent.journal.database import FILE_NAME, damaged, reading
from agent.problems import InputError
from agent.report.formats import Table, as_csv, as_html, as_json
from agent.report.period import read_period
from agent.report.summary import Report
from agent.words import Words


class ReportFormat(StrEnum):
    HTML = "html"
    CSV = "csv"
    JSON = "json"


class Language(StrEnum):
    JA = "ja"
    EN = "en"


def report(
    state_dir: Annotated[Path, typer.Option(envvar="CATVMON_STATE_DIR", help="The daemon's state folder.")],
    first: Annotated[str | None, typer.Option("--from", metavar="DATE", help="The first day.")] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day. [default: today]")
    ] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help="[default: this month]")] = None,
    timezone: Annotated[str, typer.Option(help="Where the days begin.")] = "Asia/Tokyo",
    output_format: Annotated[
        ReportFormat | None, typer.Option("--format", help="[default: by --output's suffix, else html]")
    ] = None,
    lang: Annotated[Language, typer.Option(help="Of the HTML page.")] = Language.JA,
    table: Annotated[Table, typer.Option(help="Which table the CSV holds.")] = Table.SPLITTERS,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="[default: standard output]")] = None,
) -> None:
    """Report compliance over a period, from the journal. The daemon may be running."""
    now_s = time.time()
    period = read_period(first, last, month, timezone, now_s)
    by_suffix = {f".{each}": each for each in ReportFormat}
    suffix = output.suffix.lower() if output else ""
    if not output_format and suffix in (".xlsx", ".xls", ".pdf"):
        raise InputError(
            f"--output: no {suffix} is written; use .csv for Excel, or .html and print it to PDF"
        )
    output_format = output_format or by_suffix.get(suffix, ReportFormat.HTML)
    if output_format is ReportFormat.HTML and not output and sys.stdout.isatty():
        raise InputError("the report is an HTML page; name a file for it, as in --output report.html")
    if output and output.name.startswith(FILE_NAME):
        raise InputError(f"--output: {output} is a journal's name; choose another")
    with reading(state_dir) as database:
        found = Report(database, period, now_s)
        try:
            if output_format is ReportFormat.HTML:
                _write(as_html(found, Words("ja" if lang is Language.JA else "en")), output)
            else:
                _write(as_json(found) if output_format is ReportFormat.JSON else as_csv(found, table), output)
        except zlib.error:
            raise damaged(state_dir / FILE_NAME, "its tallies cannot be read") from None


def _copy(pieces: Iterator[str], file: BinaryIO) -> None:
    """One piece is written while SQLite makes the next."""
    with ThreadPoolExecutor(1) as writer:
        writing = writer.submit(int)
        for piece in pieces:
            writing.result()
            writing = writer.submit(lambda text: file.write(text.encode()), piece)
        writing.result()


def _write(pieces: Iterator[str], path: Path | None) -> None:
    """A file is replaced only by a whole report."""
    if path is None:
        _copy(pieces, sys.stdout.buffer)
        return
    path = path.resolve()
    in_place = path.exists() and not path.is_file()  # such as a pipe
    draft = path if in_place else path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            _copy(pieces, file)
        if not in_place:
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}; choose another --output") from None
    finally:
        if not in_place and draft.exists():
            draft.unlink()
