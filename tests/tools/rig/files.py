"""Scenario files for the rig's tests."""

import sys

import tomli_w

from tests.support.presses import ROOT

SHIPPED = ROOT / "config" / "scenarios"
CONTROLLER = [sys.executable, str(ROOT / "config/examples/controller.py"), "--port", "{port}"]
# A busy computer must not make these runs invalid.
PATIENT = {"max_lag_ms": 30_000, "wait_s": 90}


def write(folder, name="scenario", **tables):
    path = folder / f"{name}.toml"
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return path


def failures(report):
    return {verdict.expected: verdict.seen for verdict in report.verdicts if not verdict.passed}
