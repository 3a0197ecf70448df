"""A report as JSON, CSV or one HTML page, in pieces of text."""

import json
from collections.abc import Iterator
from enum import StrEnum

from agent.journal.tallies import COLUMNS, SHARES
from agent.report.summary import EPISODE_FIELDS, Report
from agent.views.figures import csv_lines
from agent.views.html import render
from agent.words import Words

_MOST_PRINTED = 30
_MOST_SPLITTERS_PRINTED = 200


class Table(StrEnum):
    SPLITTERS = "splitters"
    EPISODES = "episodes"
    HOMES = "homes"


def as_json(report: Report) -> Iterator[str]:
    summary = {**report.summary(), "worst_homes": report.worst_homes()}
    yield json.dumps(summary, allow_nan=False).removesuffix("}") + ', "episodes": ['
    for number, episode in enumerate(report.episodes_as_json()):
        yield f"{',' * bool(number)}\n{episode}"
    yield "\n]}\n"


def as_csv(report: Report, table: Table) -> Iterator[str]:
    if table is Table.EPISODES:
        return csv_lines(EPISODE_FIELDS, report.episodes())
    if table is Table.HOMES:
        header = ("id", "parent", "basis", "violating_s", "dark_s", "episodes", "worst_margin_db", "checks")
        return csv_lines(header, ([home[name] for name in header] for home in report.worst_homes()))
    summary = report.summary()
    first = ("parent", "basis", "subscriber_hours")
    return csv_lines(
        (*first, *COLUMNS, "from", "to", "notice"),
        (
            [
                *(parent[name] for name in (*first, *SHARES)),
                *parent["failing"].values(),
                *parent["not_judged"].values(),
                *(summary[name] for name in ("from", "to", "notice")),
            ]
            for parent in summary["parents"]
        ),
    )


def as_html(report: Report, words: Words) -> Iterator[str]:
    yield render(
        "report.html",
        words,
        report=report.summary(),
        SHARES=SHARES,
        most=_MOST_PRINTED,
        most_splitters=_MOST_SPLITTERS_PRINTED,
        homes=report.worst_homes()[:_MOST_PRINTED],
        episode_count=report.count_episodes(),
        plant_episodes=report.longest_episodes(False, _MOST_PRINTED),
        home_episodes=report.longest_episodes(True, _MOST_PRINTED),
    )
