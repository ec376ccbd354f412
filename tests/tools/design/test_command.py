import io
import json
import re
import subprocess
import sys

import pytest
from PIL import Image

from presswatch._model.settings.monitor import load_config
from presswatch._model.settings.outputs import Display
from presswatch._tools.design.memorial import write_memorial
from presswatch._tools.design.output import as_json
from presswatch._tools.design.sheet import Sheet
from presswatch._tools.design.study import run_study
from presswatch._tools.design.wording import cell
from presswatch._util.errors import InputError
from tests.reports.plant import pdf_text
from tests.support.presses import EXAMPLE, ROOT, press_table
from tests.support.processes import Service, cli, free_port
from tests.tools.design.studies import EXAMPLES, written

WITHOUT_EXTRA = [
    sys.executable,
    "-c",
    "import sys; sys.modules.update(Pynite=None, skfem=None, scipy=None, matplotlib=None);"
    "from presswatch._cli import main; main()",
]


def test_the_monitor_takes_the_brake_block_and_agrees(tmp_path):
    changes = {"press": {"inertia_kgm2": 6.123456789}, "clutch": {"valve_ms": 7.5}}
    design = json.loads(
        cli("design", written(tmp_path, "clutch-brake", **changes), "--json").stdout
    )
    plant = tmp_path / "plant.toml"
    plant.write_text(re.sub(r"(?s)\[press.brake].*?\n\n", design["monitor_toml"], EXAMPLE))
    (watched,) = json.loads(cli("check", plant, "--json").stdout)["presses"]
    values = design["values"]
    assert watched["calculated_time_ms"] == round(values["stop_time_ms"], 2) != 175.66
    assert watched["calculated_angle_deg"] == round(values["stop_angle_deg"], 2)
    assert watched["permitted_time_ms"] == values["permitted_time_ms"]
    assert watched["guards"][0]["required_distance_mm"] == values["required_distance_mm"]


def test_no_unit_is_enough(tmp_path):
    result = cli("design", written(tmp_path, "clutch-brake", press={"force_kn": 2500}))
    assert result.returncode == 1
    assert "No unit of the catalogue is enough" in result.stdout
    assert "[press.brake]" not in result.stdout


def test_a_failed_study_still_gets_its_pdf_and_replaces_none_unasked(tmp_path):
    path, out = written(tmp_path, "lifeline", clearance={"line_height_m": 4}), tmp_path / "a.pdf"
    out.write_text("signed")
    assert (cli("design", path, "--pdf", out).returncode, out.read_text()) == (2, "signed")
    assert cli("design", path, "--pdf", out, "--force", "--lang", "pt-BR").returncode == 1
    text = pdf_text(out.read_bytes())
    assert "REPROVADO" in text
    assert "4 m ≥ 5,4253 m" in text


@pytest.mark.parametrize(
    ("example", "language", "words"),
    [
        ("clutch-brake", "en", ["W = Jf·(ω0² − ω1²)/2", "175.66 ms", "torque_nm = 2500", "DESCH"]),
        ("clutch-brake", "pt-BR", ["Memorial de cálculo", "1,5 × máx(1630,1; 1256,6)", "Atende"]),
        ("lifeline", "en", ["R = F·l/(4·y)", "2833.5 N", "kf = max(F, 6000)/F", "Advisory only"]),
        ("lifeline", "pt-BR", ["Cinturão: paraquedista", "C = 6 m", "Número da ART"]),
        ("hydraulic-frame", "en", ["σv = √(σ² + 3·τ²)", "Von Mises, MPa", "rated_force_kn = 344"]),
        ("hydraulic-frame", "pt-BR", ["sólido 3D: cabeçote", "H = 2700 mm", "dmín = Q·√T"]),
    ],
)
def test_the_pdf_shows_the_working(tmp_path, example, language, words):
    study, sheet = run_study(written(tmp_path, example, name="<b>A & {B}", art="2620260001"))
    out, tr = io.BytesIO(), Display().translator(language)
    write_memorial(out, tr, study, sheet, "a.toml", 0)
    text = pdf_text(out.getvalue())
    assert [word for word in [*words, "<b>A & {B}", "2620260001"] if word not in text] == []
    assert "☐" not in text
    assert not re.search(r"(?i)\b(study|estudo)\b", text)
    assert language == "en" or not re.search(
        r"\b(the|of|and|table|ceil|a?sin|\w?max|\w?min)\b", text
    )
    first_page = text.partition(" 1. ")[0]
    assert len(sheet.chosen) >= 5
    for step in sheet.chosen:
        assert f"{tr(step.label)} {cell(tr, step.value, step.unit)}" in first_page


def test_the_first_page_has_the_company_its_logo_and_the_engineer(tmp_path):
    Image.new("RGB", (300, 100), "navy").save(tmp_path / "logo.png")
    declared = {"company": "=Aço <b>&", "cnpj": "11222333000181", "engineer": "Tester"}
    study, sheet = run_study(written(tmp_path, "lifeline", logo="logo.png", **declared))
    write_memorial(out := io.BytesIO(), Display().translator(), study, sheet, "a.toml", 0)
    first_page = pdf_text(out.getvalue()).partition("What was chosen")[0]
    assert all(text in first_page for text in ("=Aço <b>&", "11.222.333/0001-81", "Tester"))
    assert b"/Subtype /Image" in out.getvalue()
    with pytest.raises(InputError, match="cnpj: the CNPJ's check digits"):
        run_study(written(tmp_path, "lifeline", cnpj="11222333000180"))


def test_only_the_frame_needs_the_extra(tmp_path):
    def design(example):
        command = [
            *WITHOUT_EXTRA,
            "design",
            EXAMPLES / f"{example}.toml",
            "--pdf",
            f"{example}.pdf",
        ]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    assert [design(example).returncode for example in ("clutch-brake", "lifeline")] == [0, 0]
    frame = design("hydraulic-frame")
    assert (frame.returncode, frame.stderr.count("\n")) == (2, 1)
    assert 'pip install ".[design]"' in frame.stderr
    source = {"url": f"modbus-tcp://127.0.0.1:{free_port()}"}
    with Service(tmp_path, [press_table(source=source)], launcher=WITHOUT_EXTRA).start() as service:
        assert service.status()["id"] == "p1"


def test_the_monitor_takes_the_rated_force(tmp_path):
    result = as_json(*run_study(EXAMPLES / "hydraulic-frame.toml"))
    plant = (ROOT / "config" / "gear" / "plant.toml").read_text(encoding="utf-8")
    (tmp_path / "p.toml").write_text(re.sub(r"rated_force_kn.*\n", result["monitor_toml"], plant))
    rated_kn = load_config(tmp_path / "p.toml").pick(None).rated_force_kn
    assert rated_kn == result["values"]["rated_force_kn"] == 344


def test_a_sheet_without_checks_has_not_passed():
    assert not Sheet("", "").passed
