"""The shipped rules and routing, and the same with time running faster."""

import re

import yaml

from tests.peers.processes import ROOT

RULES = ROOT / "deploy/prometheus/rules.yml"
ROUTING = ROOT / "deploy/alertmanager/alertmanager.yml"
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_DURATION = re.compile(r"(\[|offset |for: |interval: |group_wait: )(\d+)([smhd])\b")


def rules():
    return [rule for group in yaml.safe_load(RULES.read_text())["groups"] for rule in group["rules"]]


def hurried(path, times=30):
    """The file's text with every duration divided, to no less than a second."""
    return _DURATION.sub(
        lambda found: f"{found[1]}{max(1, int(found[2]) * _SECONDS[found[3]] // times)}s", path.read_text()
    )


def hurried_rules(folder):
    path = folder / "rules.yml"
    path.write_text(hurried(RULES))
    return path
