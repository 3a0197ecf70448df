"""The rule files, the routing and the runbook, with nothing running."""

import re
import subprocess

import pytest
import yaml

from tests.monitoring.shipped import ROUTING, RULES, rules
from tests.peers.processes import ROOT, need

CASE_FILES = sorted(RULES.parent.glob("rules*.test.yml"))
ALERTS = {rule["alert"]: rule for rule in rules() if "alert" in rule}


def output_of(program, *arguments):
    done = subprocess.run([need(program), *map(str, arguments)], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("path", CASE_FILES, ids=lambda path: path.name)
def test_promtool_passes_every_case(path):
    assert "SUCCESS" in output_of("promtool", "test", "rules", path)


def test_every_alert_has_a_case_in_which_it_fires():
    fired = {
        check["alertname"]
        for path in CASE_FILES
        for case in yaml.safe_load(path.read_text())["tests"]
        for check in case.get("alert_rule_test", [])
        if check["exp_alerts"]
    }
    assert fired == set(ALERTS)


def test_every_alert_has_a_runbook_entry_that_states_its_severity_and_delay():
    runbook = (ROOT / "docs/alerts.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^### (Catv\w+)$", runbook, re.M)) == set(ALERTS)
    for name, rule in ALERTS.items():
        assert rule["annotations"]["runbook"] == f"docs/alerts.md#{name.lower()}"
        assert f"| [{name}](#{name.lower()}) | {rule['labels']['severity']} | {rule['for']} |" in runbook


def test_summaries_and_labels_are_fixed_text():
    for name, rule in ALERTS.items():
        assert "{{" not in rule["annotations"]["summary"] + str(rule["labels"]), name


def test_no_range_query_reads_a_family_with_a_series_for_every_home():
    dense = r"catv_subscriber_(rx_power_dbm|cn_input_db|cn_margin_db)\b(\{[^}]*\})?\["
    assert [rule for rule in rules() if re.search(dense, rule["expr"])] == []


def test_critical_alerts_page_and_no_others_do():
    receivers = {"critical": "pager", "warning": "tickets", "info": "nobody"}
    for name, rule in ALERTS.items():
        severity = rule["labels"]["severity"]
        labels = f"alertname={name}", f"severity={severity}"
        routed = output_of("amtool", "config", "routes", "test", f"--config.file={ROUTING}", *labels)
        assert routed.strip() == receivers[severity], name
