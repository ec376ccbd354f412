"""The certificate of a test from files, as poppler reads it."""

import hashlib
import math
import re
import subprocess

import pytest
from PIL import Image
from pydantic import ValidationError

from presswatch._reports.particulars import Particulars
from presswatch._util.errors import InputError
from tests.reports.plant import pdf_text
from tests.support.processes import program
from tests.tools.certify.files import (
    EXAMPLES,
    STOPS,
    certify,
    draw_wire_files,
    png,
    run,
    stroke_file,
)


def text_of(folder, *arguments):
    run(*arguments, "--pdf", folder / "c.pdf", "--force")
    return pdf_text((folder / "c.pdf").read_bytes())


def test_a_whole_certificate_in_portuguese(tmp_path):
    (tmp_path / "logo.png").write_bytes(png())
    turned = Image.Exif()
    turned[0x0112] = 6
    Image.new("RGB", (300, 200)).save(tmp_path / "Cortina frontal.jpg", exif=turned)
    given = {
        "--company": "Aço & <Cia>",
        "--cnpj": "12.ABC.345/01DE-35",
        "--address": "Rua Um, 1",
        "--instrument": "Régua 9",
        "--engineer": "Nome",
        "--registration": "SC 123",
        "--art": "2620260001",
        "--remarks": "Sem folga",
    }
    more = ["--calibrated-on", "2025-01-31", "--tested-on", "2025-02-03", "--lang", "pt-BR"]
    more += ["--logo", tmp_path / "logo.png", "--photo", tmp_path / "Cortina frontal.jpg"]
    slow = stroke_file(tmp_path, "slow", speed_spm=40)
    text = text_of(tmp_path, STOPS, slow, *more, *(part for pair in given.items() for part in pair))
    wanted = [*given.values(), "APROVADO", "31/01/2025", "03/02/2025", "Cortina frontal"]
    wanted += [hashlib.sha256(path.read_bytes()).hexdigest() for path in (STOPS, slow)]
    wanted += ["Não partiu da velocidade máxima", "S = teto(S)", "Percurso, °", "Zona de perigo"]
    assert [part for part in wanted if part not in text] == []
    assert re.findall(r"(?i)\b(?:the|of|stop|not|and|table|ceil|time|guard)\b", text) == []
    listed = subprocess.check_output([program("pdfimages"), "-list", tmp_path / "c.pdf"], text=True)
    assert [line.split()[3:5] for line in listed.splitlines()[2:]] == [["60", "40"], ["200", "300"]]


def test_readings_are_marked_as_declared_on_every_page(tmp_path):
    text = text_of(tmp_path, "--readings", EXAMPLES / "readings.csv", "--uncertainty-ms", 2)
    assert text.count("PASSED, ON DECLARED READINGS") == 1 + text.count("Advisory only")
    assert ("declared, not measured" in text, "± 2.00 ms" in text) == (True, True)
    assert ("encoder" in text.lower(), "curves" in text) == (False, False)


def test_a_test_with_no_stops_still_has_a_certificate_that_says_so(tmp_path):
    (tmp_path / "still.csv").write_text("time_ms,position,brake\n0,0,1\n1,0,1\n2,0,1\n")
    text = text_of(tmp_path, tmp_path / "still.csv")
    wanted = ["INCONCLUSIVE", "does NOT verify", "0 of 10", "no stop was found: 1"]
    assert [part for part in wanted if part not in text] == []


@pytest.mark.parametrize(
    ("dates", "said"),
    [
        ([], "calibration date is not stated"),
        ([], "date of the test is not stated"),
        (["--calibrated-on", "2999-01-01"], "2999-01-01, is in the future"),
        (["--tested-on", "2999-01-01"], "2999-01-01, is in the future"),
        (["--calibrated-on", "2020-02-01", "--tested-on", "2020-01-01"], "after the test"),
        (["--tested-on", "2020-01-01"], "fell due on 2020-06-29"),
    ],
)
def test_doubtful_dates_are_shown(dates, said):
    readings = ["--readings", EXAMPLES / "readings.csv", "--uncertainty-ms", 2]
    assert said in run(*readings, *dates).stdout


@pytest.mark.parametrize(
    ("typed", "shown"),
    [("00000000000191", "00.000.000/0001-91"), ("12abc34501de35", "12.ABC.345/01DE-35")],
)
def test_a_cnpj_with_digits_or_letters(typed, shown):
    assert Particulars(cnpj=typed).cnpj == shown


@pytest.mark.parametrize("typed", ["00000000000192", "12ABD34501DE35", "0" * 14, "123", "A" * 14])
def test_a_mistyped_cnpj_is_refused(typed):
    with pytest.raises(ValidationError, match="check digits"):
        Particulars(cnpj=typed)


def test_a_wrong_date_or_picture_is_refused_and_leaves_no_file(tmp_path):
    (tmp_path / "cut.png").write_bytes(png((600, 400))[:200])
    Image.new("1", (9000, 9000)).save(tmp_path / "huge.png")
    for flag, value, message in [
        ("--calibrated-on", "01/02/2026", "--calibrated-on: write the date year first"),
        ("--logo", tmp_path / "cut.png", "cut.png: not a whole"),
        ("--photo", STOPS, "stops.csv: not a whole"),
        ("--photo", tmp_path / "huge.png", "million pixels"),
    ]:
        with pytest.raises(InputError, match=message):
            text_of(tmp_path, STOPS, flag, value)
    assert not (tmp_path / "c.pdf").exists()


@pytest.mark.parametrize(
    ("timed_from", "required_mm", "said"),
    [
        ("valve", 358, "are added"),
        ("curtain", 328, "only the guard's"),
        ("beam", 304, "are included"),
    ],
)
def test_what_a_reading_includes_is_not_added_again(tmp_path, timed_from, required_mm, said):
    (tmp_path / "meter.txt").write_text("150\n" * 10)
    meter = ["--readings", tmp_path / "meter.txt", "--uncertainty-ms", 2]
    text = text_of(tmp_path, *meter, "--timed-from", timed_from)
    assert (f"Required distance {required_mm} mm" in text, said in text) == (True, True)


def test_a_draw_wire_that_was_timed_from_the_curtain(tmp_path):
    arguments = [*draw_wire_files(tmp_path), "--ram-standstill-mm-s", 10, "--timed-from", "curtain"]
    result = certify(*arguments)["result"]
    assert result["required_distance_mm"] == math.ceil(2 * (result["upper_ms"] + 12))
    text = text_of(tmp_path, *arguments)
    wanted = ["PASSED", "A ram speed of 10.0 mm/s", "The curtain's output", "control 0.00 ms"]
    wanted += ["taken to be closing"]
    assert ([part for part in wanted if part not in text], "ncoder" in text) == ([], False)
