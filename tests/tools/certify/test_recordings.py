"""A stop test from recordings is the live one, and no choice of files makes a bad press pass."""

import hashlib

import numpy as np
import pytest

from docs.example_stops import examples
from presswatch._core.press_watch import PressWatch
from presswatch._model.commands import Command, StartStopTest
from presswatch._model.records import StopTest
from presswatch._model.samples import Samples
from presswatch._model.settings.monitor import load_config
from presswatch._model.settings.outputs import Display
from presswatch._util.errors import InputError
from tests.support.traces import Stroke, rows
from tests.tools.certify.files import (
    EXAMPLES,
    PRESS,
    STOPS,
    certify,
    draw_wire_files,
    reasons,
    run,
    saved,
    stroke_file,
)


def example():
    time_ms, position, brake = np.loadtxt(STOPS, delimiter=",", skiprows=1, unpack=True)
    return {"time_ms": time_ms, "position": position, "brake": brake != 0}


def test_the_result_equals_the_live_test_s_on_the_same_samples():
    watch, columns = PressWatch(load_config(PRESS).press[0]), example()
    watch.link_up(0)
    events = watch.execute(
        Command(press="PR-07", by="A", role="operator", request=StartStopTest()), 0
    )
    for first in range(0, len(columns["time_ms"]), 50):
        events += watch.feed(Samples(rows(columns, slice(first, first + 50)), "trace"), 0)
    live = [event for event in events if isinstance(event, StopTest)][-1]
    test = certify(STOPS)
    assert (test["state"], test["result"]) == ("passed", live.result.model_dump())
    assert test["files"][0]["sha256"] == hashlib.sha256(STOPS.read_bytes()).hexdigest()


def test_the_examples_are_what_their_script_makes():
    for name, text in examples().items():
        assert (EXAMPLES / name).read_text() == text, "run python -m docs.example_stops"


def test_ten_files_of_one_stop_each_pass_in_any_order(tmp_path):
    times_ms = 150 + np.arange(10.0)
    files = [stroke_file(tmp_path, n, stop_ms=time_ms) for n, time_ms in enumerate(times_ms)]
    test = certify(*files)
    assert test["state"] == "passed"
    true_ms = times_ms.mean() + 3 * times_ms.std(ddof=1)
    assert test["result"]["statistic_ms"] == pytest.approx(true_ms, abs=1.5)
    assert len({stop["stop"]["id"] for stop in test["stops"]}) == 10
    assert certify(*reversed(files))["result"] == test["result"]


def test_stops_that_are_given_twice_count_once(tmp_path):
    half = rows(example(), slice(0, 2900))
    trimmed = rows(half, slice(130, None))
    first = saved(tmp_path / "first.csv", half)
    again = saved(tmp_path / "again.csv", trimmed | {"time_ms": trimmed["time_ms"] - 520})
    for copy in (first, again):
        test = certify(first, copy)
        assert (test["state"], test["result"]) == ("inconclusive", None)
        assert reasons(test) == [None] * 5 + ["repeat"] * 5


def test_a_long_stop_after_the_tenth_is_in_the_statistic(tmp_path):
    test = certify(STOPS, stroke_file(tmp_path, "long", stop_ms=280))
    assert test["result"]["max_ms"] == pytest.approx(280, abs=2)
    assert (len(test["stations"][0]["stops"]), test["state"]) == (11, "passed")
    assert certify(STOPS, stroke_file(tmp_path, "unsafe", stop_ms=300))["state"] == "failed"


@pytest.mark.parametrize(
    ("stroke", "reason"), [({"start_deg": 130}, "wrong_angle"), ({"speed_spm": 50}, "too_slow")]
)
def test_a_stop_that_does_not_count_is_still_held_against_the_test(tmp_path, stroke, reason):
    long = stroke_file(tmp_path, "long", stop_ms=250, **stroke)
    test = certify(long, STOPS)
    assert (test["state"], reasons(test)) == ("passed", [reason] + [None] * 10)
    assert test["result"]["statistic_ms"] < 170 < 250 < test["result"]["upper_ms"]
    assert certify(STOPS, long)["result"] == test["result"]
    assert certify(STOPS, stroke_file(tmp_path, "bad", stop_ms=320, **stroke))["state"] == "failed"


def test_an_unsafe_stop_that_the_file_cuts_short_fails_the_test(tmp_path):
    cut = stroke_file(tmp_path, "cut", stop_ms=600, rest_ms=-200)
    test = certify(STOPS, cut)
    assert (test["state"], reasons(test)[-1]) == ("failed", "not_measured")
    assert certify(cut)["state"] == "failed"


def test_a_fault_of_the_position_signal_voids_the_test(tmp_path):
    columns = Stroke(command_ms=1500.4).columns()
    columns["position"][600:] = (columns["position"][600:] + 700) % 4096
    test = certify(STOPS, saved(tmp_path / "jump.csv", columns))
    assert (test["state"], test["result"]) == ("cancelled", None)
    assert test["files"][1]["faults"] == [test["voided_by"]]


def test_the_further_checks_need_their_own_stops(tmp_path):
    assert certify(STOPS, "--counterbalance")["state"] == "inconclusive"
    rising = [stroke_file(tmp_path, n, start_deg=262, stop_ms=100 + n) for n in range(3)]
    checks = certify(STOPS, *rising, "--counterbalance")["result"]["checks"]
    assert [(check["name"], check["passed"]) for check in checks] == [("counterbalance", False)]


def test_the_command_says_why_each_stop_did_or_did_not_count(tmp_path):
    files = [stroke_file(tmp_path, "good"), stroke_file(tmp_path, "slow", speed_spm=40)]
    printed = run(*files, stroke_file(tmp_path, "cut", rest_ms=-60)).stdout
    wanted = ["Counted", "It was not from full speed", "the samples ended before", "1 of 10"]
    assert [part for part in wanted if part not in printed] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "either recordings or --readings"),
        ([STOPS, "--readings", STOPS], "either recordings or --readings"),
        ([STOPS, "--uncertainty-ms", 2], "is for --readings"),
        ([STOPS, "--stops", 3], "--stops"),
        (["--pdf", STOPS, STOPS, "--force"], "is not a PDF"),
        (["absent.csv"], "absent.csv: cannot be read"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments)


@pytest.mark.parametrize(("seen_ms", "state"), [(100, "passed"), (230, "inconclusive")])
def test_a_stop_that_outlasts_the_others_needs_a_measured_end(tmp_path, seen_ms, state):
    cut = stroke_file(tmp_path, "cut", stop_ms=600, rest_ms=seen_ms - 600)
    test = certify(STOPS, cut)
    assert (test["state"], test["stops"][-1]["open_ended"]) == (state, state != "passed")
    assert (test["result"] is None) == (state != "passed")
    assert ("end was not measured: 11" in run(STOPS, cut).stdout) == (state != "passed")


def test_a_copy_at_another_sample_rate_counts_once(tmp_path):
    columns = Stroke().columns()
    copies = [saved(tmp_path / f"{n}.csv", rows(columns, slice(0, None, n))) for n in (1, 2, 3)]
    other = saved(tmp_path / "other.csv", rows(Stroke(start_deg=91).columns(), slice(0, None, 2)))
    assert reasons(certify(*copies, other)) == [None, "repeat", "repeat", None]


def test_a_draw_wire_needs_no_encoder_and_its_notes_are_translated(tmp_path):
    config = tmp_path / "press.toml"
    config.write_text(PRESS.read_text().partition("[press.encoder]")[0])
    wire = [draw_wire_files(tmp_path)[0], "--ram-standstill-mm-s", 10, "--timed-from", "curtain"]
    printed = run(*wire, "--lang", "pt-BR", config=config).stdout
    assert "Válida" in printed
    assert "Os tempos contam desde a saída da cortina" in printed
    with pytest.raises(InputError, match="encoder: missing"):
        run(STOPS, config=config)


def test_a_reader_s_refusal_can_be_translated(tmp_path):
    path = saved(
        tmp_path / "odd.csv", {"time_ms": np.arange(9), "x1": np.ones(9), "x2": np.ones(9)}
    )
    with pytest.raises(InputError) as refusal:
        run(path)
    words = Display(language="pt-BR").translator()(str(refusal.value))
    assert "a coluna de position ou brake; acrescente" in words


def test_a_meter_s_summary_is_no_further_stop(tmp_path):
    lines = ["n;ms", *(f"{n};{150 + n}" for n in range(1, 9)), "Média;154,5", "Desvio padrão;2,4"]
    meter = ["--readings", path := tmp_path / "meter.csv", "--uncertainty-ms", 2]
    path.write_text("\n".join([*lines, "Max;158"]), encoding="utf-8")
    test = certify(*meter)
    assert (test["state"], len(test["stops"])) == ("inconclusive", 8)
    path.write_text("\n".join([*lines, "Max;300"]), encoding="utf-8")
    with pytest.raises(InputError, match="line 12: this summary is greater"):
        run(*meter)
