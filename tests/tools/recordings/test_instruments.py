"""Files as oscilloscopes, loggers and terminals save them."""

from dataclasses import replace

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter

from presswatch._sources.tables import text
from presswatch._tools.recordings.options import Options, parse_options
from presswatch._tools.recordings.preview import preview
from presswatch._util.errors import InputError
from tests.support.presses import press
from tests.support.traces import Stroke, only_stop
from tests.tools.recordings.files import (
    HEADER,
    PRESS,
    figures,
    lines,
    only,
    pulses,
    read,
    samples,
    write,
)

STROKE = Stroke(period_ms=2, command_ms=300.4, rest_ms=400)
"""Rows that were taken to be 1 ms apart would halve this stop."""
CLEAN = only_stop(PRESS, STROKE.columns())
CHANNELS = {"position": "CH1", "brake": "CH2"}


def rows(form, **more):
    """The stroke's rows, where `v` is the brake in noisy volts, and `n` the row's number."""
    noise = np.random.default_rng(1).integers(-2, 3, 1000) * 0.2
    return [
        form.format(n=n, t=t, s=t / 1000, p=p, b=b, v=24 * b + noise[n], **more)
        for n, (t, p, b) in enumerate(samples(STROKE))
    ]


def clocked(form, start_s):
    def clock(t):
        minutes, ms = divmod(round(1000 * start_s + t) % 86_400_000, 60_000)
        return {"h": minutes // 60, "m": minutes % 60, "s": ms // 1000, "ms": ms % 1000}

    return [form.format(p=p, b=b, **clock(t)) for t, p, b in samples(STROKE)]


VOLTS = rows("{s:.6e},{p},{v:.1f}")
LVM = "LabVIEW Measurement\t|Separator\tTab|***End_of_Header***\t|Channels\t2|Samples\t426\t426"
LVM += "|Y_Unit_Label\tTicks\tVolts|X_Dimension\tTime\tTime|X0\t0\t0|Delta_X\t0.002000\t0.002000"
LAYOUTS = {
    "keysight": ["x-axis,CH1,CH2", "second,,Volt", "-2e-3,,", *VOLTS],
    "tektronix": [
        *("Model,MSO", "Horizontal Units,s,", "Sample Interval,0.002,", "Probe Attenuation,10,10"),
        *("Vertical Offset,0,0", "Vertical Scale,1,2", "Vertical Position,1,2", "Gain,1,1"),
        *("Delay,0,0", "Label,,", "TIME,CH1,CH2", *VOLTS),
    ],
    "rigol": ["X,CH1,CH2,Start,Increment,", "Sequence,,Volt,-0.3,2e-3", *rows("{n},{p},{v:.1f},")],
    "rigol_dho": ["CH1,CH2(V),t0 = -3e-1s, tInc = 2e-3s,", *rows("{p},{v:.1f},,")],
    "siglent": [
        *("Record Length,Analog:426", "Sample Interval,CH1:0.002 CH2:0.002", "Source,CH1,CH2"),
        *("Second,Value,Value", *VOLTS),
    ],
    "siglent_beside": [
        "Record Length,426,,Source,CH1,CH2",
        "Sample Interval,CH1:0.002,,Second,Volt,Volt",
        f"Vertical Unit,CH1:V,,{VOLTS[0]}",
        *(f",,,{row}" for row in VOLTS[1:]),
    ],
    "picoscope": [
        *("Time;CH1;CH2", "(ms);();(mV)", ""),
        *(row.replace(".", ",") for row in rows("{t:.8f};{p};{v:.1f}e3")),
    ],
    "yokogawa": [
        *('"Model","DL850"', '"BlockNumber",1,1', '"TraceName","CH1","CH2"', '"BlockSize",426,426'),
        *('"VUnit","","V"', '"SampleRate",500,500', '"HResolution",2e-3,2e-3', '"HUnit","s","s"'),
        *('"HOffset",-0.3,-0.3', *rows(",{p},{v:.1f}")),
    ],
    "hioki": [
        *('"COMMENT",""', '"TIME","14:12:07"', '"INTERVAL",2.000E-03', '"HORZ_UNITS","S"'),
        *('"VERT_UNITS","S","","V"', '"SIGNAL","X-Axis","CH1","CH2"', '"DATA"', *VOLTS),
    ],
    "dewesoft": [
        *("Data info", "Start time: 04/03/2026 14:12:07.000", "Sample rate: 500", "", "Data1"),
        *("Time (s)\tCH1 (-)\tCH2 (V)", *rows("{s:g}\t{p}\t{v:.1f}")),
    ],
    "fluke": [
        *('"Title","CH1",,"Title","CH2"', '"ID",1,,"ID",2', '"X Unit","s",,"X Unit","s"'),
        *('"Y Unit","",,"Y Unit","V"', *rows("{s:g},{p},,{s:g},{v:.1f}")),
    ],
    "hantek": ['"t / s","CH1","CH2 / V"', *VOLTS],
    "rohde": ["in s,CH1,CH2 in V", *VOLTS],
    "lecroy": ["Segments,1,SegmentSize,426", "Time,CH1,CH2", *VOLTS],
    "coarse_clock": [
        "Sample rate: 500 Hz",
        "Time,CH1,CH2",
        *clocked("{h}:{m:02}:{s:02},{p},{b}", 9),
    ],
    "rate_only": ["# Sampling rate: 0.5 kS/s", "CH1,CH2", *rows("{p},{v:.1f}")],
    "period_and_unit": ["Sampling period,2000,us", "No.,CH1,CH2", *rows("{n},{p},{b}")],
    "lvm": [*LVM.split("|"), "X_Value\tCH1\tCH2\tComment", *rows("\t{p}.000000\t{v:.6f}")],
    "lvm_multi": [
        *LVM.split("|"),
        "X_Value\tCH1\tX_Value\tCH2\tComment",
        *rows("{s:.6f}\t{p}.000000\t{s:.6f}\t{v:.6f}"),
    ],
    "iba": [
        *("Time;[0:0];[0.1]", "time;CH1;CH2", "sec;;", "", "LicenseId;0", ""),
        *clocked("04.03.2026 {h:02}:{m:02}:{s:02}.{ms:03}000;{p};{b}", 50_000),
    ],
    "typed": ["Clock,CH1:INT,CH2:BOOL", *clocked("{m:02}:{s:02}.{ms:03},{p},{b}", 3599.6)],
    "midnight": ["Stamp,CH1,CH2", *clocked("{h}:{m:02}:{s:02}.{ms:03},{p},{b}", 86_399.6)],
    "graphtec": [
        *("Sampling interval,2ms", "Date&Time,ms,CH1,CH2"),
        *clocked("2026/03/04 {h:02}:{m:02}:{s:02},{ms},{p},{b}", 50_000.7),
    ],
    "terminal": ["14:12:06.950 -> millis,CH1,CH2", *rows("14:12:07.000 -> {t:g},{p},{b}")],
    "plotter": ["ready", *rows("CH2:{b} t_ms:{t:g} CH1:{p}")],
    "hexadecimal": ["Sample,X(ms),CH1,CH2", *rows("{n},{t:g},16#{p:04X},{b}")],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_does_not_change_the_record(tmp_path, layout):
    assert figures(only(write(tmp_path, LAYOUTS[layout]), columns=CHANNELS)) == figures(CLEAN)


def test_a_scopes_labels_name_its_channels(tmp_path):
    path = write(tmp_path, ["Label,Position,Brake", "Time (s),CH1,CH2", *VOLTS])
    assert only(path) == only(path, columns=CHANNELS) == CLEAN
    path = write(tmp_path, ["Second,Volt,Volt", *VOLTS])
    assert only(path, columns={"position": "#2", "brake": "#3"}) == CLEAN


def test_numbered_channels_are_not_taken_for_places(tmp_path):
    path = write(tmp_path, ["Eixo,1,2", "second,,Volt", *VOLTS])
    assert only(path, columns={"position": "1", "brake": "2"}) == CLEAN


@pytest.mark.parametrize("columns", [{}, {"time_ms": "index"}])
def test_a_rows_number_needs_a_period(tmp_path, columns):
    path = write(tmp_path, ["SamplePeriod,2", "index,position,brake", *rows("{n},{p},{b}")])
    with pytest.raises(InputError, match=r"counts the rows.*--period-ms"):
        read(path, columns=columns)
    assert only(path, columns=columns, period_ms=2) == CLEAN


def test_a_period_outranks_a_counter_that_is_called_a_time(tmp_path):
    body = ["tick,position,brake", *rows("{n},{p},{b}")]
    assert only(write(tmp_path, body), columns={"time_ms": "tick"}, period_ms=2) == CLEAN
    assert only(write(tmp_path, ["Interval: 2 ms", *body]), columns={"time_ms": "tick"}) == CLEAN


def test_coarse_times_check_the_period(tmp_path):
    path = write(tmp_path, ["time_s,position,brake", *rows("{s:.2f},{p},{b}")])
    assert only(path, period_ms=2) == CLEAN
    with pytest.raises(InputError, match="the times and the period disagree"):
        read(path, period_ms=1.8)


def test_periods_that_disagree_are_refused(tmp_path):
    path = write(tmp_path, ["Delta_X,0.002,0.001", "position,brake", *rows("{p},{b}")])
    with pytest.raises(InputError, match="line 1: the file states several periods"):
        read(path)
    with pytest.raises(InputError, match="2 ms apart, and --period-ms says 1"):
        read(write(tmp_path, [HEADER, *lines(stroke=STROKE)]), period_ms=1)


def test_a_time_column_outranks_the_rate_of_a_thinned_export(tmp_path):
    assert only(write(tmp_path, ["Sample rate: 1 MHz", HEADER, *lines(stroke=STROKE)])) == CLEAN


def assert_true(record, within_ms=2):
    assert record.stop_time_low_ms <= STROKE.stop_ms <= record.stop_time_high_ms
    assert record.stop_time_ms == pytest.approx(STROKE.stop_ms, abs=within_ms)


@pytest.mark.parametrize("unit", ["microseconds", "Time"])
def test_times_that_add_up_a_rounded_period(tmp_path, unit):
    head = ["; Channels (3/3): a, b, brake", "; Samplerate: 24 kHz", f"{unit},a,b,brake"]
    changes = pulses(STROKE, 1 / 24).tolist()
    body = [f"{round(s * 24e3) * 41},{a:.0f},{b:.0f},{on:.0f}" for s, a, b, _, on in changes]
    assert_true(only(write(tmp_path, head + body)))


def test_a_value_change_dump(tmp_path):
    dump = ["$timescale", " 10 us", "$end", "$var wire 1 ! a $end", "$var wire 1 # b $end"]
    dump += ["$var reg 4 $ flags [3:0] $end", "$enddefinitions $end", "$dumpvars x! x# bx $ $end"]
    for s, a, b, _, on in pulses(STROKE).tolist():
        dump += [f"#{s * 1e5:.0f}", f"{a:.0f}! {b:.0f}#", f"b1{on:.0f}0 $"]
    options = {"columns": {"brake": "flags"}, "bits": {"brake": 1}}
    (record,), notes = read(write(tmp_path, [*dump, "#90000"]), **options)
    assert_true(record)
    assert "ends with a change" not in notes
    with pytest.raises(InputError, match=f"line {len(dump) + 1}: changes a variable that has no"):
        read(write(tmp_path, [*dump, "1?"]), **options)


def test_tdms_with_two_rates(tmp_path):
    path, fast = tmp_path / "trace.tdms", replace(STROKE, period_ms=0.5).columns()
    with TdmsWriter(path) as file:
        position = STROKE.columns()["position"].astype(np.int32)
        volts = {"wf_increment": 0.0005, "wf_start_offset": 0.1, "unit_string": "Volts"}
        file.write_segment(
            [
                ChannelObject("Press", "Position", position, {"wf_increment": 0.002}),
                ChannelObject("Press", "Brake", 0.1 + 24.0 * fast["brake"][200:], volts),
            ]
        )
    assert_true(only(path))
    path.write_bytes(path.read_bytes()[:20] + b"\xff" * 40)
    with pytest.raises(InputError, match=r"trace\.tdms: "):
        read(path)


def with_brake(folder, volts, name="brake (V)"):
    body = (f"{t:g},{p},{v:.2f}" for (t, p, _), v in zip(samples(STROKE), volts, strict=True))
    return write(folder, [f"time_ms,position,{name}", *body])


SINCE_MS = STROKE.columns()["time_ms"] - STROKE.command_ms
ON, NOISE = SINCE_MS >= 0, np.random.default_rng(2).normal(0, 1, len(SINCE_MS))


@pytest.mark.parametrize(
    "volts",
    [
        24 * ON + 1.2 * NOISE,
        3.3 * ON + 0.1 * NOISE,
        -24 * ON + 0.3 * NOISE,
        ON * (24 + 14 * np.exp(-np.abs(SINCE_MS) / 15) * np.cos(SINCE_MS)),
        24.1 * ON + 400 * (ON & (SINCE_MS < 5)),
        5.0 * ON,
    ],
    ids=["noise", "logic", "reversed", "ringing", "spike", "clean"],
)
def test_flags_in_volts(tmp_path, monkeypatch, volts):
    monkeypatch.setattr(text, "CHUNK_BYTES", 1001)
    assert only(with_brake(tmp_path, volts)) == only(with_brake(tmp_path, volts, "brake")) == CLEAN


def test_a_slow_edge_is_placed_near_its_start(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 100)
    valve = 24 * np.exp(-SINCE_MS.clip(0) / 6)
    record = only(with_brake(tmp_path, valve), inverted=frozenset({"brake"}))
    assert record.stop_time_high_ms >= STROKE.stop_ms
    # Its middle is two samples late.
    assert record.stop_time_ms == pytest.approx(CLEAN.stop_time_ms - STROKE.period_ms, abs=0.2)


@pytest.mark.parametrize(
    ("volts", "message"),
    [
        (24 + 0.2 * NOISE.round(), "never switches: it stays near 24 V"),
        (0.4 * (NOISE > 0), "never switches"),
        (155 * np.sin(0.377 * SINCE_MS) * ~ON, "does not keep to two levels"),
    ],
)
def test_a_brake_without_two_levels_is_refused(tmp_path, volts, message):
    with pytest.raises(InputError, match=message):
        read(with_brake(tmp_path, volts))


def test_another_flag_may_never_switch(tmp_path):
    path = write(tmp_path, [f"{HEADER},guard_clear", *rows("{t:g},{p},{b},23.{n}")])
    (record,), notes = read(path)
    assert (record, "taken as on" in notes) == (CLEAN, True)


def test_bits_of_one_word(tmp_path):
    body = (f"{t:g},{p},{0x40 + 4 * b + 2 * (1 - b)}" for t, p, b in samples(STROKE))
    path = write(tmp_path, ["time_ms,position,status", *body])
    with pytest.raises(InputError, match=r"--bit brake=N \(the bits that change: 1, 2\)$"):
        read(path, columns={"brake": "status"})
    columns, bits = {"brake": "status", "guard_clear": "status"}, {"brake": 2, "guard_clear": 1}
    record = only(path, columns=columns, bits=bits)
    assert (record.trigger, record.stop_time_ms) == ("guard", CLEAN.stop_time_ms)


@pytest.mark.parametrize("steps", [256, 4096])
def test_an_angle_in_volts(tmp_path, steps):
    columns = replace(STROKE, counts_per_rev=steps).columns().values()
    body = (f"{t:g},{1 + 4 * p / steps:.5f},{b:d}" for t, p, b in zip(*columns, strict=True))
    path = write(tmp_path, ["time_ms,position (V),brake", *body])
    with pytest.raises(InputError, match="is in V; add --scale"):
        read(path, press(encoder={"counts_per_rev": 3600, "unit": "degrees"}))
    record = only(path, scale=90, zero=1)
    assert_true(record, 5)
    assert record.start_angle_deg == pytest.approx(90, abs=1.5)


def test_stated_degrees_and_gray_code(tmp_path):
    body = (f"{t:g},{p * 360 / 4096:.4f},{b}" for t, p, b in samples(STROKE))
    assert_true(only(write(tmp_path, ["time_ms,position [°],brake", *body])))
    body = (f"{t:g},{p ^ p >> 1},{b}" for t, p, b in samples(STROKE))
    assert_true(only(write(tmp_path, [HEADER, *body]), code="gray"))


@pytest.mark.parametrize("start_deg", [90, 130, 145])
def test_a_late_flag_is_not_excused_by_the_die(tmp_path, start_deg):
    stroke = replace(STROKE, start_deg=start_deg, stop_ms=280, delay_ms=55, period_ms=1)
    columns = stroke.columns()
    columns["brake"] = columns["time_ms"] >= stroke.command_ms + 100
    assert only_stop(PRESS, columns).doubt == "command_late"


@pytest.mark.parametrize(
    "typed",
    [
        {"bit": ["brake=32"]},
        {"bit": ["position=1"]},
        {"threshold": ["brake=high"]},
        {"period_ms": 0},
        {"scale": 0},
        {"scale": float("nan")},
        {"ram_standstill_mm_s": 100},
        {"ram_closing": "rising"},
    ],
)
def test_wrong_options_are_named(typed):
    with pytest.raises(InputError, match=f"--{next(iter(typed)).replace('_', '-')}"):
        parse_options(**typed)


@pytest.mark.parametrize("layout", ["tektronix", "yokogawa", "plotter", "lvm_multi"])
def test_a_preview_shows_columns_that_have_no_role_yet(tmp_path, layout):
    path = write(tmp_path, LAYOUTS[layout])
    assert "--column position=NAME" in preview(path, Options()).problem
    found = preview(path, Options({"brake": "CH2"}), points=40)
    position, brake = (next(c for c in found.columns if c.name == n) for n in CHANNELS.values())
    assert (position.role, brake.role) == (None, "brake")
    assert max(position.values) == STROKE.columns()["position"].max()
    assert len(position.x) <= 42
    assert (position.x[0], position.x[-1]) == (0, 1)
    assert preview(path, Options(CHANNELS)).problem is None
