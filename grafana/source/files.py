"""The dashboards as the files that Grafana provisions."""

import json

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from grafana.source.amplifiers import amplifiers
from grafana.source.health import health
from grafana.source.overview import overview
from grafana.source.splitter import splitter
from grafana.source.subscriber import subscriber


def dashboard_files() -> dict[str, str]:
    return {
        f"{board.uid}.json": json.dumps(board, cls=JSONEncoder, ensure_ascii=False, indent=1, sort_keys=True)
        + "\n"
        for board in (overview(), splitter(), subscriber(), amplifiers(), health())
    }
