"""A meter's readings, as people type and save them."""

from statistics import fmean, stdev

import pytest

from presswatch._sources.tables.table import ReadOptions
from presswatch._tools.certify.readings import read_readings
from presswatch._util.errors import InputError
from tests.support.presses import ROOT
from tests.tools.certify.files import READINGS, certify, run


def read(folder, text, **more):
    (path := folder / "readings.csv").write_text(text, encoding="utf-8")
    return read_readings(path, ReadOptions(), **more)


def arguments(folder, times_ms, uncertainty_ms=2):
    (path := folder / "readings.txt").write_text("\n".join(map(str, times_ms)))
    return "--readings", path, "--uncertainty-ms", uncertainty_ms


def test_the_statistic_and_the_distance(tmp_path):
    test = certify(*arguments(tmp_path, READINGS))
    statistic_ms = fmean(READINGS) + 3 * stdev(READINGS)
    assert test["result"]["statistic_ms"] == round(statistic_ms, 2) == 155.8
    # 2 mm/ms × (155.8 + 2 + 12 + 15) ms
    assert (test["state"], test["result"]["required_distance_mm"]) == ("passed", 370)
    assert {stop["stop"]["timing"] for stop in test["stops"]} == {"declared"}


@pytest.mark.parametrize(
    ("times_ms", "state"),
    [
        ([150] * 10, "passed"),
        ([150] * 9, "inconclusive"),
        ([284] * 10, "inconclusive"),
        ([283.5] * 10, "passed"),
        ([150] * 10 + [286], "failed"),
        ([150, 286], "failed"),
    ],
)
def test_verdicts(tmp_path, times_ms, state):
    assert certify(*arguments(tmp_path, times_ms))["state"] == state


def test_a_ram_s_readings(tmp_path):
    test = certify(*arguments(tmp_path, [90] * 10), config=ROOT / "config" / "hydraulic.toml")
    assert (test["state"], test["result"]["upper_ms"]) == ("passed", 92)


@pytest.mark.parametrize(
    "text",
    [
        "152.5\n149\n",
        "152,5\n149\n",
        '"152,5"\n"149"',
        "152,5 ms\n149ms\n",
        "tempo de parada (ms)\n152,5\n\n149,0\n",
        "Stop time, ms\n152.5\n149\n",
        "Press 7\n# by the front curtain\nreading\n152.5\n149\n",
        "```\n# Press 7\n152.5\n149\n```\n",
        "2026 survey\nstop_time_ms\n152.5\n149\n",
        "time (s)\n0.1525\n0,149\n",
        "n;tempo\n;s\n1;0,1525\n2;0,149\n",
        "n,time,angle_deg,stop_time_ms\n1,10:00:01,90,152.5\n2,10:00:09,91,149\n",
        "Nº\tDistância (mm)\tTempo (ms)\n1\t305\t152,5\n2\t298\t149\n",
    ],
)
def test_forms_of_a_list(tmp_path, text):
    assert read(tmp_path, text) == [152.5, 149]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.152\n0.149\n", "line 1: .* a row in ms"),
        ("0,152\n0,149\n", "line 1: .* a row in ms"),
        ("time (s)\n152\n", "line 2: .* a row in ms"),
        ("152\n-149\n", "line 2: .* no stop time"),
        ("152\n1,490\n", "line 2: .* thousands or a decimal"),
        ("35O\n149\n", "line 1: .* is not a time"),
        (">500\n149\n", "line 1: .* is not a time"),
        ("time_ms\nERR\n149\n", "line 2: .* is not a time"),
        ("ERR\n149\n", "line 1: .* is not a time"),
        ("NO STOP\n149\n", "line 1: .* is not a time"),
        ("152\nOL\n149\n", "line 2: .* is not a time"),
        ("152\n#N/A\n149\n", "line 2: .* is not a time"),
        ("n,time_ms\n1,152\n2,\n", "line 3: .* is not a time"),
        ("152,149,151\n", "line 1: .* one reading a row"),
        ("152 149\n151 150\n", "line 1: .* one reading a row"),
        ("n,time_ms\n1,152,5\n", "line 2: more cells than headings"),
        ("1;152\n2;149\n", "not clear which column"),
        ("front_ms,rear_ms\n152,300\n", "not clear which column"),
        ("stop_ms,total_ms\n152,300\n", "not clear which column"),
        ("time_ms\n", "has no readings"),
        ("150\n" * 600, "at most 500 stops"),
    ],
)
def test_a_doubtful_list_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_column_can_be_named(tmp_path):
    assert read(tmp_path, "front_ms,rear_ms\n152,300\n", column="rear_ms") == [300]


def test_a_reading_shorter_than_the_brake_s_delay_is_refused(tmp_path):
    with pytest.raises(InputError, match="from 30 to"):
        run(*arguments(tmp_path, [15.2] * 10), config=ROOT / "config" / "plant.toml")


@pytest.mark.parametrize("uncertainty_ms", [0, -1, "nan", "inf"])
def test_an_uncertainty_is_needed(tmp_path, uncertainty_ms):
    with pytest.raises(InputError, match="uncertainty"):
        run(*arguments(tmp_path, READINGS, uncertainty_ms))
