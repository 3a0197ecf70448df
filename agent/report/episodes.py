"""The episodes of a period, and the homes that they hit hardest."""

import json
import sqlite3
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

from agent.report.period import Period
from agent.views.csv_text import csv_cell
from agent.views.records import Record

EPISODE_FIELDS = (
    *("kind", "id", "parent", "basis", "check", "start", "end", "open", "failing_s", "fault"),
    *("worst_margin_db", "worst_at", "inputs"),
)
HOME_FIELDS = ("id", "parent", "basis", "violating_s", "dark_s", "episodes", "worst_margin_db", "checks")
_ROUNDED_DOWN_DB = "CAST(worst_margin_db * 1000 - 0.9999 AS INTEGER) / 1000.0"
_BATCH = 2000
# An episode that crosses the period's edge is counted in proportion.
_WITHIN = """
WITH known AS (
    SELECT *, iif(since_s IS NULL, end_s, max(since_s, :last_s)) AS until_s,
        iif(since_s IS NULL, failing_s, failing_s + max(0, :last_s - since_s)) AS whole_s
    FROM episodes WHERE start_s < :end_s
), within AS (
    SELECT *, iif(start_s >= :start_s AND until_s <= :end_s, whole_s,
        whole_s * (min(until_s, :end_s) - max(start_s, :start_s)) / (until_s - start_s)) AS part_s
    FROM known WHERE start_s >= :start_s OR until_s > :start_s
)
"""
_FAILING_HOMES = "FROM within WHERE kind = 'subscriber' AND check_name != 'unknown'"
_TIMES = (
    """max(part_s * (check_name != 'dark')) AS violating_s, total(part_s * (check_name = 'dark')) AS dark_s"""
)


class EpisodeList:
    def __init__(self, database: sqlite3.Connection, period: Period, last_s: float) -> None:
        """`last_s` is when the last run was last heard of."""
        self._database, self._offset = database, period.local(period.start_s)[-6:]
        database.create_function("csv_cell", 1, lru_cache(1 << 18)(csv_cell))
        self._bounds = {"start_s": period.start_s, "end_s": period.end_s, "last_s": last_s}

    def _select(self, query: str, **values: object) -> sqlite3.Cursor:
        return self._database.execute(_WITHIN + query, {**self._bounds, **values})

    def count(self) -> int:
        return int(self._select("SELECT count(*) FROM within").fetchone()[0])

    def _lines(self, pattern: str, quote: str, where: str = "") -> Iterator[list[tuple[str, str]]]:
        """Each row up to its inputs, and those. Fetching a million rows cell by cell takes twice as long."""
        start, end, worst_at = (
            f"date({name} + :shift_s, 'unixepoch'), time({name} + :shift_s, 'unixepoch')"
            for name in ("start_s", "until_s", "worst_s")
        )
        margin = f"iif(worst_margin_db IS NULL, {quote}(NULL), printf('%.3f', {_ROUNDED_DOWN_DB}))"
        cursor = self._select(
            f"""SELECT printf(:pattern, kind, {quote}(subject), {quote}(nullif(parent, '')),
                {quote}(nullif(basis, '')), check_name, {start}, {end}, iif(is_open, 'true', 'false'),
                part_s, {quote}(fault), {margin}, {worst_at}), inputs FROM within {where}""",
            pattern=pattern,
            shift_s=int(self._offset[:3]) * 3600,
        )
        return iter(lambda: cursor.fetchmany(_BATCH), [])

    def json_lines(self, where: str = "") -> Iterator[list[str]]:
        time = f'"%sT%s{self._offset}"'
        forms = ('"%s"', "%s", "%s", "%s", '"%s"', time, time, "%s", "%.1f", "%s", "%s", time, "")
        pattern = ",".join(f'"{name}":{form}' for name, form in zip(EPISODE_FIELDS, forms, strict=True))
        for rows in self._lines(pattern, "json_quote", where):
            yield [f"{{{line}{inputs}}}" for line, inputs in rows]

    def csv_lines(self) -> Iterator[list[str]]:
        """Times are local, with no offset, which is what Excel takes for a time."""
        for rows in self._lines("%s,%s,%s,%s,%s,%s %s,%s %s,%s,%.1f,%s,%s,%s %s,", "csv_cell"):
            yield [line + '"' + inputs.replace('"', '""') + '"\r\n' for line, inputs in rows]

    def longest(self, most: int, *, of_subscribers: bool) -> list[Record]:
        source = _FAILING_HOMES if of_subscribers else "FROM within WHERE kind != 'subscriber'"
        ids = ",".join(
            str(n) for (n,) in self._select(f"SELECT id {source} ORDER BY part_s DESC LIMIT {most}")
        )
        return list(map(json.loads, chain(*self.json_lines(f"WHERE id IN ({ids}) ORDER BY part_s DESC"))))

    def worst_homes(self, most: int) -> list[Record]:
        """By time dark, plus the time of the check that failed longest, since checks overlap."""
        ranked = self._select(
            f"""SELECT subject, {_TIMES} FROM (
                SELECT subject, check_name, total(part_s) AS part_s {_FAILING_HOMES}
                GROUP BY subject, check_name
            ) GROUP BY subject ORDER BY violating_s + dark_s DESC, subject LIMIT {most}"""
        ).fetchall()
        details = self._select(
            f"""SELECT subject, parent, basis, count(*), min({_ROUNDED_DOWN_DB}),
                group_concat(DISTINCT check_name)
            {_FAILING_HOMES} AND subject IN (SELECT value FROM json_each(:names)) GROUP BY subject""",
            names=json.dumps([row[0] for row in ranked]),
        )
        by_name, homes = {row[0]: row for row in details}, []
        for name, *times_s in ranked:
            _, parent, basis, episodes, worst_db, checks = by_name[name]
            values = name, parent, basis, *times_s, episodes, worst_db, sorted(checks.split(","))
            homes.append(dict(zip(HOME_FIELDS, values, strict=True)))
        return homes
