"""The example alerts, run by Prometheus's own tool."""

import re
import subprocess
from pathlib import Path

import yaml

from tests.deploy.processes import installed

FILE = Path(__file__).parents[2] / "deploy/alerts.yml"
RULES = {rule["alert"]: rule for rule in yaml.safe_load(FILE.read_text())["groups"][0]["rules"]}
BATCH_WAIT = 'queue_oldest_seconds{queue="batch",'

# Each alert's series, with their first value and step in a sick cell, and then in a well one.
CASES = {
    "NoWorkers": {"workers{": ("0+0", "4+0")},
    "LiveFramesWait": {'queue_oldest_seconds{queue="live",': ("40+0", "1+0")},
    "BatchesStall": {
        BATCH_WAIT: ("0+60", "0+60"),
        'job_wait_seconds_count{queue="batch",': ("7+0", "7+1"),
    },
    "BatchesWait": {BATCH_WAIT: ("20000+60", "0+60")},
    "RefusesWork": {'refusals_total{reason="memory",': ("0+1", "9+0")},
    "BudgetNearlyFull": {
        'stored_bytes{budget="queue",': ("90+0", "90+0"),
        'budget_bytes{budget="queue",': ("100+0", "900+0"),
    },
    "JobsFail": {
        'jobs_total{outcome="failed",': ("0+1", "0+1"),
        'jobs_total{outcome="done",': ("0+5", "0+500"),
    },
    "WorkersDie": {"recovered_total{": ("0+1", "9+0")},
    "TicketsLost": {"reissued_total{": ("0+1", "99+0")},
    "JobsVanish": {"vanished_total{": ("0+1", "9+0")},
    "RedisRisksLoss": {"redis_risks{": ("1+0", "0+0")},
    "CamerasDegraded": {"cameras_degraded{": ("1+0", "0+0")},
    "CamerasSilent": {"cameras_silent{": ("1+0", "0+0")},
    "CamerasFull": {"cameras{": ("10+0", "10+0"), "cameras_limit{": ("10+0", "99+0")},
    "WebhooksDropped": {'webhooks_total{outcome="dropped",': ("0+1", "9+0")},
}


def case(alert, series):
    inputs = [
        {"series": f'{name}cell="{cell}",instance="{instance}"}}', "values": f"{values}x45"}
        for name, both in series.items()
        for cell, values in zip(["sick", "well"], both, strict=True)
        for instance in "ab"
    ]
    firing = f'count by (cell) (ALERTS{{alertname="{alert}",alertstate="firing"}}) > bool 0'
    expected = [{"labels": '{cell="sick"}', "value": 1}]
    checks = [{"expr": firing, "eval_time": "45m", "exp_samples": expected}]
    return {"interval": "1m", "input_series": inputs, "promql_expr_test": checks}


def test_each_alert_fires_for_the_sick_cell_alone(tmp_path):
    cases = {
        f"Quietframe{alert}": {f"quietframe_{name}": both for name, both in series.items()}
        for alert, series in CASES.items()
    }
    cases["QuietframeDown"] = {'up{job="quietframe",': ("0+0", "1+0")}
    assert cases.keys() == RULES.keys()
    tests = {"rule_files": [str(FILE)], "tests": [case(*pair) for pair in cases.items()]}
    (tmp_path / "tests.yml").write_text(yaml.safe_dump(tests))
    command = [installed("promtool"), "test", "rules", tmp_path / "tests.yml"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_service_has_every_metric_that_the_alerts_read(service):
    read = set(re.findall(r"quietframe_\w+", FILE.read_text()))
    assert read <= set(re.findall(r"^quietframe_\w+", service.get("/metrics").text, re.MULTILINE))
