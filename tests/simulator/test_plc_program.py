"""The Structured Text in config/plc: its syntax by blark, and its logic by a small interpreter."""

import random
import subprocess
import sys

import pytest

from _presswatch_sim import PlantSettings, PressSettings
from _presswatch_sim.serve import Rig
from tests.simulator.structured_text import FOLDER, Unit
from tests.simulator.witness import Clock, buffer_words, samples_of

FLAGS = {"Brake": 0, "GuardClear": 1, "TopStop": 2, "Emergency": 3, "Valve1": 4, "Valve2": 5}
FLAGS |= {"Missed": 7}


def blark(path):
    # It is under the GPL, so it is run as a program and never imported.
    command = [sys.executable, "-m", "blark", "parse", path]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.st")), ids=lambda path: path.name)
def test_blark_accepts_the_file(path):
    result = blark(path)
    assert result.returncode == 0, result.stdout + result.stderr


def test_blark_refuses_a_broken_file(tmp_path):
    broken = tmp_path / "broken.st"
    broken.write_text((FOLDER / "sample_buffer.st").read_text().replace("END_IF;", "", 1))
    result = blark(broken)
    assert result.returncode == 1
    assert "END_FUNCTION_BLOCK" in result.stdout + result.stderr


def fill(block, samples):
    for position, flags in samples:
        block(Position=position, **{name: bool(flags >> bit & 1) for name, bit in FLAGS.items()})


@pytest.mark.parametrize("capacity", [32, 256, 8192])
@pytest.mark.parametrize("start", [0, 65_500, 2**32 - 300])
def test_the_buffer_follows_the_format_through_its_wraps(capacity, start):
    def resized(text):
        return text.replace("517", str(2 * capacity + 5)).replace(":= 256", f":= {capacity}")

    block, rng = Unit("PW_SampleBuffer", resized), random.Random(1)
    block(PeriodUs=500, Boot=7)
    block["Written"], block.Words[6] = start, 0
    samples = [
        (rng.choice([0, 65535, rng.randrange(65536)]), rng.randrange(256) & ~64) for _ in range(600)
    ]
    for end in range(100, 601, 100):
        fill(block, samples[end - 100 : end])
        expected = buffer_words(samples[:end], capacity, start=start, boot=7, period_us=500)
        assert block.Words == expected


def test_a_new_boot_count_empties_the_buffer():
    block = Unit("PW_SampleBuffer")
    fill(block, [(5, 1)] * 300)
    block(PeriodUs=1000, Boot=1)
    assert block.Words == buffer_words([(5, 1)], 256)


def test_the_interpreter_catches_an_overflow():
    narrow = ("UINT_TO_UDINT(Position) + Flags", "UINT_TO_UDINT(Position + UDINT_TO_UINT(Flags))")
    with pytest.raises(OverflowError):
        fill(Unit("PW_SampleBuffer", lambda text: text.replace(*narrow)), [(65535, 1)])


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("Signals :", "Signals AT %MW0 :", "has an address"),
        ("Buffer : PW_BufferWords", "Buffer AT %MW100 : PW_BufferWords", "has an address"),
        ("Buffer : PW_BufferWords", "Buffer : ARRAY[0..517] OF UINT", "one named type"),
        (": PW_BufferWords", ": ARRAY[0..517] OF UINT", "one named type"),
    ],
)
def test_the_interpreter_refuses_the_arrays_that_compilers_do(old, new, error):
    with pytest.raises(TypeError, match=error):
        Unit("PW_Example", lambda text: text.replace(old, new))()


def test_the_clock_wraps_latches_and_notices_missed_cycles():
    block, now_us = Unit("PW_Clock"), 2**32 - 1500
    block(NowUs=now_us, PeriodUs=1000)
    block["ClockMs"], block["Heartbeat"] = 2**32 - 2, 65534
    seen = []
    for elapsed_us, brake in [(1400, False), (600, False), (1000, True), (2000, True)]:
        now_us = (now_us + elapsed_us) % 2**32
        block(NowUs=now_us, Brake=brake)
        seen.append((block.ClockMs, block.BrakeClockMs, block.Heartbeat, block.Missed))
    assert seen == [
        (2**32 - 1, 0, 65535, False),
        (0, 0, 0, False),
        (1, 1, 1, False),
        (3, 1, 2, True),
    ]


@pytest.mark.parametrize(
    ("angles", "inputs", "stops"),
    [
        ([890, 899], {}, False),
        ([890, 900], {}, True),
        ([890, 930, 960], {}, True),
        ([910, 890, 880], {}, False),
        ([3590, 5], {"TestAngle": 0}, True),
        ([3590, 5], {"TestAngle": 3600}, False),
        ([890, 930], {"TestAngle": 65535}, False),
        ([890, 930], {"Permitted": False}, False),
        ([890, 930], {"Wanted": 0}, False),
    ],
)
def test_a_test_stop_is_requested_on_passing_the_angle_forwards(angles, inputs, stops):
    block, inputs = Unit("PW_TestStop"), {"Permitted": True, "TestAngle": 900, "Wanted": 2} | inputs
    block(Angle=angles[0], **inputs)
    for angle in angles:
        block(RunCommand=True, Angle=angle)
    assert (block.StopRequest, block.Wanted) == (stops, inputs["Wanted"] - stops)


def test_a_request_never_ends_while_a_run_is_commanded():
    block, rng, held = Unit("PW_TestStop"), random.Random(1), 0
    block(RunCommand=True)
    assert block.StopRequest
    for _ in range(5000):
        requested, running = block.StopRequest, rng.random() < 0.9
        angles = {"Angle": rng.randrange(65536), "TestAngle": rng.randrange(4000)}
        block(Permitted=rng.random() < 0.8, RunCommand=running, Wanted=rng.randrange(3), **angles)
        if requested and running:
            held += 1
            assert block.StopRequest
    assert held > 1000


def test_the_example_fills_the_registers_as_the_simulator_does():
    press = PressSettings().changed(operator={"dwell_ms": 100}, plc={"test_stops": 1})
    plant, clock = PlantSettings(press=[press]), Clock()
    scans, plc = Rig(plant, Clock()).presses["p1"].advance(2000), Rig(plant, clock).plcs["p1"]
    program, requests_ms = Unit("PW_Example"), []
    for time_ms, (position, flags) in enumerate(samples_of(scans)):
        if time_ms == 1:
            program["TestAngle"], program["TestsWanted"], program["TestKey"] = 900, 1, True
        program(
            NowUs=time_ms * 1000,
            Position=position,
            RunCommand=time_ms > 0 and not scans.brake[time_ms - 1],
            ValveCommand=not flags & 1,
            GuardClear=bool(flags & 2),
            TopStop=bool(flags & 4),
            Valve1=not flags & 1,
            Valve2=not flags & 1,
        )
        if not program.NoTestStop:
            requests_ms.append(time_ms)
        if time_ms % 100 == 99:
            clock.now_s = (time_ms + 1) / 1000
            assert (program.Signals, program.Buffer) == (plc.words(0, 7), plc.buffer())
            assert program.TestsWanted == plc.words(21, 1)[0]
    assert requests_ms == [plc.press.take_stops()[0].command_ms]
