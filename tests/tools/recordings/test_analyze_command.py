import contextlib
import csv
import json
import os
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from presswatch._model.samples import Samples
from presswatch._tools.commissioning.trace import TraceWriter
from tests.support.presses import press_table
from tests.support.processes import PRESSWATCH, cli, write_config
from tests.support.traces import only_stop
from tests.tools.recordings.files import HEADER, PRESS, STROKE, lines, only, write


def analyze(folder, rows, *options, **changes):
    config = write_config(folder, [press_table(**changes)])
    return cli("analyze", write(folder, [HEADER, *rows]), "--config", config, *options)


def test_json_csv_and_plots(tmp_path):
    options = ("--json", "--csv", tmp_path / "out.csv", "--plot", tmp_path / "plots")
    result = analyze(tmp_path, lines(), *options, guard={"name": "=1+1 ç"})
    assert (result.returncode, result.stderr) == (0, "")
    (stop,) = json.loads(result.stdout)["stops"]
    assert stop["stop_time_ms"] == only_stop(PRESS, STROKE.columns()).stop_time_ms
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert (float(row["stop_time_ms"]), row["guard"]) == (stop["stop_time_ms"], "'=1+1 ç")
    picture = ElementTree.parse(tmp_path / "plots" / "stop-0001.svg").getroot()
    assert "Permitted, 285.5 ms" in "".join(picture.itertext())
    assert len(picture.findall(".//{*}polyline")) == 2


def test_an_unsafe_stop_exits_1(tmp_path):
    result = analyze(tmp_path, lines(stroke=replace(STROKE, stop_ms=400)))
    assert result.returncode == 1
    assert "unsafe (safety_distance" in result.stdout


def test_a_file_with_no_stop_says_so(tmp_path):
    result = analyze(tmp_path, lines()[:600], "--json")
    assert (result.returncode, json.loads(result.stdout)["stops"]) == (0, [])
    assert "No stop found in 600 samples" in result.stderr


def test_a_late_error_leaves_no_half_of_a_result(tmp_path):
    rows = [*lines(stroke=replace(STROKE, rest_ms=40_000)), "1,1,1"]
    result = analyze(tmp_path, rows, "--json", "--csv", tmp_path / "out.csv")
    assert (result.returncode, result.stdout) == (2, "")
    assert f"line {len(rows) + 1}: time runs backwards" in result.stderr
    assert not (tmp_path / "out.csv").exists()


def test_the_trace_is_not_overwritten(tmp_path):
    assert analyze(tmp_path, lines(), "--csv", tmp_path / "trace.csv").returncode == 2
    assert only(tmp_path / "trace.csv").verdict == "ok"


def test_a_recorded_trace_gives_the_live_result(tmp_path):
    columns = replace(STROKE, period_ms=10).columns()
    columns["brake_clock"] = np.where(columns["brake"], 700.4, -5000)
    columns["jitter_ms"] = np.full(len(columns["brake"]), 0.5)
    with (tmp_path / "trace.csv").open("w") as file:
        TraceWriter(file).samples(Samples(columns, "plc_clock"), None)
    assert only(tmp_path / "trace.csv") == only_stop(PRESS, columns)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_long_file_shows_progress_on_a_terminal(tmp_path):
    path = write(tmp_path, [HEADER, *lines(stroke=replace(STROKE, rest_ms=100_000))])
    command = [*PRESSWATCH, "analyze", path, "--config", write_config(tmp_path), "--json"]
    ours, theirs = os.openpty()
    environment, shown = os.environ | {"TERM": "xterm"}, b""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        with contextlib.suppress(OSError), os.fdopen(ours, "rb", 0) as terminal:
            while more := terminal.read(4096):
                shown += more
        assert len(json.load(run.stdout)["stops"]) == 1
    assert b"100%" in shown
