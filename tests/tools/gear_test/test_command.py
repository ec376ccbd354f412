import hashlib
import json
import re

import numpy as np
import pytest
import tomli_w

from _presswatch_sim.strut import Strut, run_test
from presswatch._model.samples import Samples
from presswatch._tools.gear_test.band import read_band
from presswatch._tools.gear_test.judge import judge
from presswatch._tools.gear_test.live import GearRecorder
from presswatch._tools.gear_test.recording import read_recording
from tests.reports.plant import pdf_text
from tests.support.presses import ROOT, merged
from tests.support.processes import PRESSWATCH, Process, cli
from tests.tools.gear_test.struts import EXAMPLES, TABLE, plan

TEST = EXAMPLES / "test.toml"


class Rig(Process):
    def ready(self):
        return "modbus-tcp://" in self.log


def test_the_example_passes_and_its_record_says_what_it_rests_on(tmp_path):
    result = cli("gear-test", TEST, "--pdf", tmp_path / "a.pdf")
    assert (result.returncode, result.stderr) == (0, "")
    assert re.search(r"Steering angle \(left\) +60.5° +58° to 62° +Passed", result.stdout)
    text = pdf_text((tmp_path / "a.pdf").read_bytes())
    digest = hashlib.sha256((EXAMPLES / "recording.csv").read_bytes()).hexdigest()
    wanted = ["PASSED · ILLUSTRATION", "Extension: force, kN", "0.0042 Ω", digest]
    assert [words for words in wanted if words not in text] == []


def test_a_leak_fails_and_the_record_gives_its_stroke(tmp_path):
    csv, pdf = tmp_path / "leak.csv", tmp_path / "leak.pdf"
    cli("simulate-strut", "--fault", "leak", "--at-mm", 240, "--extending", "--csv", csv)
    result = cli("gear-test", TEST, "--recording", csv, "--pdf", pdf, "--lang", "pt-BR")
    assert result.returncode == 1
    text = pdf_text(pdf.read_bytes())
    assert "REPROVADO" in text
    assert re.search(r"Degrau de força \(extensão\): (239|240),\d mm", text)


def test_a_live_test_finds_a_leak_and_its_replay_agrees(tmp_path):
    test, plant, saved = tmp_path / "test.toml", tmp_path / "plant.toml", tmp_path / "live.csv"
    changes = {"recording": None, "band": {"file": str(EXAMPLES / "band.csv")}}
    test.write_text(tomli_w.dumps(merged(TABLE, changes)), encoding="utf-8")
    flags = ["--fault", "leak", "--percent", 15, "--feed-mm-s", 60, "--port", 0]
    with Rig([*PRESSWATCH, "simulate-strut", *flags], tmp_path / "rig.log").start() as rig:
        port = re.search(r":(\d+);", rig.log)[1]
        plant.write_text((EXAMPLES / "plant.toml").read_text().replace("5030", port))
        run = cli("gear-test", test, "--config", plant, "--save", saved, "--json")
    live = json.loads(run.stdout)
    assert (run.returncode, live["result"]) == (1, "failed")
    steps = [f["stroke_mm"] for f in live["findings"] if f["kind"] == "force_step"]
    assert pytest.approx(180, abs=30) in steps
    assert {c["name"]: c["high"] for c in live["checks"]}["rated_force"] == 344
    replay = cli("gear-test", test, "--config", plant, "--recording", saved, "--json")
    assert json.loads(replay.stdout) == live


@pytest.mark.parametrize(
    ("lost_at", "state"), [(None, "passed"), (1, "passed"), (99, "inconclusive")]
)
def test_the_recorder_ends_with_the_test_and_marks_a_lost_link(tmp_path, lost_at, state):
    test, path = plan(zero_mm=40), tmp_path / "live.csv"
    run = np.array(run_test(Strut(), rate_hz=2))
    with path.open("w") as file:
        recorder = GearRecorder(file, test, lambda counts: counts / 100 + 40)
        for n, (time_s, stroke_mm, force_kn) in enumerate(np.array_split(run, 600, axis=1)):
            if n == lost_at:
                recorder.interrupt()
            columns = {"time_ms": 1000 * time_s, "position": 100 * stroke_mm, "force_kn": force_kn}
            recorder.samples(Samples(columns, "plc_clock"), None)
            assert not recorder.finished or time_s[0] > 1500
    assert recorder.finished
    assert judge(test, read_band(test.band), read_recording(path, test)).state == state


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ([EXAMPLES / "live.toml"], "no recording"),
        ([TEST, "--config", ROOT / "config" / "plant.toml"], 'kind = "hydraulic"'),
        ([TEST, "--pdf", TEST], "exists"),
    ],
)
def test_wrong_use_is_refused(args, words):
    result = cli("gear-test", *args)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert words in result.stderr
