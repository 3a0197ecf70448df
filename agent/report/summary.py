"""Everything in a report, as plain data."""

import json
import sqlite3
from collections.abc import Iterator

from agent.journal.findings import BASES
from agent.report.period import Period
from agent.report.shares import add_up, share_record
from agent.views.records import Record

NOTICE = "These are estimates by MIC notice 96, not field measurements."
EPISODE_FIELDS = (
    *("kind", "id", "parent", "basis", "check", "start", "end", "open", "failing_s", "fault"),
    *("worst_margin_db", "worst_at", "inputs"),
)
_WORST_HOMES = 100
_STILL_RUNNING_S = 30
# An episode that crosses the period's edge is counted in proportion.
_EPISODES = """
WITH known AS (
    SELECT *, iif(since_s IS NULL, end_s, max(since_s, :last_s)) AS until_s,
        failing_s + coalesce(max(0, :last_s - since_s), 0) AS whole_s
    FROM episodes WHERE start_s < :end_s
), within AS (
    SELECT *, iif(until_s > start_s,
        whole_s * (min(until_s, :end_s) - max(start_s, :start_s)) / (until_s - start_s), 0) AS part_s
    FROM known WHERE until_s > :start_s OR start_s >= :start_s
)
"""


class Report:
    def __init__(self, database: sqlite3.Connection, period: Period, now_s: float) -> None:
        self._database, self.period = database, period
        last_s, stopped = database.execute("SELECT end_s, stopped FROM runs ORDER BY id DESC").fetchone()
        # A running daemon's last few seconds are not yet on disk; they are no downtime.
        running = not stopped and 0 <= now_s - last_s < _STILL_RUNNING_S and last_s > period.start_s
        self._end_s: float = min(period.end_s, last_s if running else now_s)
        self._bounds = {"start_s": period.start_s, "end_s": period.end_s, "last_s": last_s}
        self._now_s = now_s

    def summary(self) -> Record:
        """All but the episodes themselves."""
        totals, local = add_up(self._database, self.period, self._end_s), self.period.local
        parents = [
            {"parent": name, "basis": basis, **share_record(seconds)}
            for name, by_basis in zip(totals.parents, totals.seconds, strict=True)
            for basis, seconds in zip(BASES, by_basis, strict=True)
            if seconds.any()
        ]
        plants = self._plants(totals.plants)
        return {
            "site": plants[-1]["site"] if plants else "",
            "notice": NOTICE,
            "from": local(self.period.start_s),
            "to": local(self._end_s),
            "timezone": self.period.zone.key,
            "made": local(self._now_s),
            "total": share_record(totals.seconds.sum(axis=(0, 1))),
            **{basis: share_record(totals.seconds[:, row].sum(axis=0)) for row, basis in enumerate(BASES)},
            "days": [
                {"date": day.isoformat(), **share_record(seconds)}
                for day, seconds in zip(self.period.days, totals.days, strict=True)
                if seconds.any()
            ],
            "parents": sorted(parents, key=lambda p: (-p["violating"] - p["dark"], -p["unknown"])),
            "not_recording": [{"from": local(a), "to": local(b), "seconds": b - a} for a, b in self._gaps()],
            "plants": plants,
        }

    def _plants(self, versions: list[int]) -> list[Record]:
        plants, before = [], None
        for version in versions:
            query = "SELECT since_s, parameters FROM plants WHERE id = ?"
            since_s, parameters = self._database.execute(query, (version,)).fetchone()
            if parameters != before:
                plants.append({"since": self.period.local(since_s), **json.loads(parameters)})
            before = parameters
        return plants

    def _gaps(self) -> Iterator[tuple[float, float]]:
        known_s: float = self.period.start_s
        runs = self._database.execute("SELECT start_s, end_s FROM runs ORDER BY start_s").fetchall()
        for start_s, end_s in [*runs, (self._end_s, self._end_s)]:
            if min(start_s, self._end_s) > known_s:
                yield known_s, min(start_s, self._end_s)
            known_s = max(known_s, end_s)

    def worst_homes(self) -> list[Record]:
        """By time dark, plus the time of the check that failed longest, since checks overlap."""
        rows = self._database.execute(
            _EPISODES
            + """, by_check AS (
                SELECT subject, parent, basis, check_name, total(part_s) AS part_s, count(*) AS episodes,
                    min(worst_margin_db) AS worst
                FROM within WHERE kind = 'subscriber' AND check_name != 'unknown' GROUP BY subject, check_name
            )
            SELECT subject, parent, basis, max(part_s * (check_name != 'dark')) AS violating_s,
                total(part_s * (check_name = 'dark')) AS dark_s, sum(episodes), min(worst),
                group_concat(check_name, ' ')
            FROM by_check GROUP BY subject
            ORDER BY violating_s + dark_s DESC, min(worst), subject LIMIT :most""",
            {**self._bounds, "most": _WORST_HOMES},
        )
        names = ("id", "parent", "basis", "violating_s", "dark_s", "episodes", "worst_margin_db", "checks")
        return [dict(zip(names, (*row[:-1], row[-1].split()), strict=True)) for row in rows]

    def count_episodes(self) -> int:
        return int(
            self._database.execute(_EPISODES + "SELECT count(*) FROM within", self._bounds).fetchone()[0]
        )

    def _columns(self) -> list[str]:
        """SQL for each of EPISODE_FIELDS. Times all carry the offset that the period starts with."""
        zone = self.period.local(self.period.start_s)[-6:]
        shift_s = int(zone[:3]) * 3600

        def local(column: str) -> str:
            return f"replace(datetime({column} + {shift_s}, 'unixepoch'), ' ', 'T') || '{zone}'"

        return [
            *("kind", "subject", "nullif(parent, '')", "nullif(basis, '')", "check_name"),
            *(local("start_s"), local("until_s"), "is_open", "round(part_s, 1)", "fault"),
            *("round(worst_margin_db - 0.0004999, 3)", local("worst_s"), "inputs"),
        ]

    def episodes(self) -> Iterator[tuple[object, ...]]:
        return self._database.execute(
            f"{_EPISODES} SELECT {', '.join(self._columns())} FROM within", self._bounds
        )

    def episodes_as_json(self) -> Iterator[str]:
        columns = dict(zip(EPISODE_FIELDS, self._columns(), strict=True))
        columns |= {"open": "json(iif(is_open, 'true', 'false'))", "inputs": "json(inputs)"}
        pairs = ", ".join(f"'{name}', {column}" for name, column in columns.items())
        return (
            text
            for (text,) in self._database.execute(
                f"{_EPISODES} SELECT json_object({pairs}) FROM within", self._bounds
            )
        )

    def longest_episodes(self, of_subscribers: bool, most: int) -> list[Record]:
        rows = self._database.execute(
            f"""{_EPISODES} SELECT {", ".join(self._columns())} FROM within WHERE id IN (
                SELECT id FROM within WHERE (kind = 'subscriber') = :homes AND check_name != 'unknown'
                ORDER BY part_s DESC LIMIT :most) ORDER BY part_s DESC""",
            {**self._bounds, "homes": of_subscribers, "most": most},
        )
        return [
            {**dict(zip(EPISODE_FIELDS, row, strict=True)), "inputs": json.loads(row[-1])} for row in rows
        ]
