"""The committed dashboards, and as much of Grafana as it takes to send their queries."""

import json
import re
import time
from urllib.parse import urlencode

from tests.peers.daemon import fetch
from tests.peers.processes import ROOT

FOLDER = ROOT / "grafana/dashboards"
BOARDS = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(FOLDER.glob("*.json"))}
ALL = object()
_RANGE_S = 60


def variables_of(board):
    return {variable["name"]: variable for variable in board["templating"]["list"]}


def links_of(panel):
    return [
        link
        for override in panel["fieldConfig"]["overrides"]
        for setting in override["properties"]
        if setting["id"] == "links"
        for link in setting["value"]
    ]


def link_target(link):
    """The uid that it opens, and the column that sets each variable there."""
    columns = re.findall(r"var-(\w+)=\$\{__data\.fields\.(\w+):percentencode\}", link["url"])
    return re.match(r"/d/([\w-]+)\?", link["url"])[1], dict(columns)


def interpolated(text, board, values):
    """Grafana's `regex` format, which leaves a custom value for All as it is."""

    def formatted(found):
        if values[found[1]] is ALL:
            return variables_of(board)[found[1]]["allValue"]
        return re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", values[found[1]])

    return re.sub(r"\$\{(\w+):regex\}", formatted, text.replace("$__rate_interval", f"{_RANGE_S}s"))


def _ask(store, path, parameters):
    status, body = fetch(f"{store}/api/v1/{path}?{urlencode(parameters)}")
    assert status == 200, (parameters, body)
    return json.loads(body)["data"]


def result_of(store, board, target, values):
    expr = interpolated(target["expr"], board, values)
    if target["instant"]:
        return _ask(store, "query", {"query": expr})["result"]
    now = time.time()
    return _ask(store, "query_range", {"query": expr, "start": now - _RANGE_S, "end": now, "step": 2})[
        "result"
    ]


def options_of(store, board, name, values):
    text = interpolated(variables_of(board)[name]["query"], board, values)
    series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", text).groups()
    return _ask(store, f"label/{label}/values", {"match[]": series})
