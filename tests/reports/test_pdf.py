import io
import re
import subprocess
import time
from datetime import date

import pytest

from presswatch._model.commands import SetService, StartStopTest
from presswatch._model.events import Covered, Stop
from presswatch._model.records import Alarm, rfc3339
from presswatch._reports.particulars import Particulars
from presswatch._reports.request import CertificateRequest, PeriodRequest
from presswatch._store.read import Reader
from presswatch._store.recall import recall_status
from presswatch._store.write import save
from presswatch._util.errors import RefusedError
from tests.reports.plant import GUARD, NOTE, PRESS, Plant, pdf_text
from tests.support.presses import press
from tests.support.processes import program


def made(plant, report):
    out = io.BytesIO()
    report.write(out, plant.engine)
    return out.getvalue()


def certificate(plant, test, language="en", unit="mm", now_s=None, **blanks):
    tr = plant.config.display.translator(language, unit)
    now_s = now_s or time.time()
    status = recall_status(Reader(plant.engine), plant.config, test.press, now_s)
    return pdf_text(made(plant, CertificateRequest(tr, test, status, now_s, Particulars(**blanks))))


def period_pdf(plant, language="en", days=(None, None)):
    tr = plant.config.display.translator(language)
    return made(plant, PeriodRequest.of(tr, "pdf", plant.press, days, time.time()))


def test_a_certificate_has_what_an_inspector_asks_for(lived):
    text = certificate(lived, lived.passed, engineer="<Nome> & Cia", art="2620260001")
    result = lived.passed.result
    wanted = ['Prensa <b>São João</b> & "Ω" ☐☐', GUARD, "PE-160", "4471", "Zero crank speed"]
    wanted += [f"{stop.stop_time_ms:.2f}" for stop in lived.passed.stations[0].stops]
    wanted += [f"Statistic {result.statistic_ms:.2f} ms", "S = K × T + C", "NR-12 Anexo I"]
    wanted += [f"Required distance {result.required_distance_mm} mm; installed 500 mm"]
    wanted += ["<Nome> & Cia", "2620260001", "Page 3 of 3", "The stops' curves"]
    assert [part for part in wanted if part not in text] == []
    assert text.count("not a certified safety function") == 3
    assert text.count("PASSED") == 4
    assert "SUPERSEDED" not in text


def test_a_certificate_in_portuguese_and_inches(lived):
    text = certificate(lived, lived.passed, "pt-BR", "in")
    assert f"{lived.passed.result.upper_ms:.2f} ms".replace(".", ",") in text
    for word in ("APROVADO", "Cortina de luz", "martelo", "PMS", "PMI", "instalada: 19,69 in"):
        assert word in text
    shown_in = float(re.search(r"exigida: ([\d,]+) in", text)[1].replace(",", "."))
    assert 0 <= shown_in * 25.4 - lived.passed.result.required_distance_mm < 0.254


@pytest.mark.parametrize("state", ["failed", "inconclusive", "cancelled"])
def test_a_test_that_did_not_pass_says_so_on_every_page(lived, state):
    test = getattr(lived, state, lived.passed.model_copy(update={"state": state}))
    text = certificate(lived, test)
    assert "does NOT verify the safety distance" in text
    assert text.count(state.upper()) == 1 + text.count("not a certified safety function")


def test_a_running_test_has_no_certificate(plant):
    with pytest.raises(RefusedError, match="still running"):
        certificate(plant, plant.ask(StartStopTest()))


def test_later_events_supersede_a_certificate(lived):
    text = certificate(lived, lived.first)
    for part in ("PASSED, SINCE SUPERSEDED", "A later stop test", "A critical alarm", "Work on"):
        assert part in text
    assert "has been superseded" in certificate(lived, lived.failed)
    overdue = certificate(lived, lived.passed, now_s=time.time() + 181 * 86_400)
    assert "SINCE SUPERSEDED" in overdue


def test_a_moved_guard_supersedes_a_certificate_and_other_work_does_not(plant):
    test = plant.stop_test()
    plant.maintain("Painted", system="other")
    assert "SUPERSEDED" not in certificate(plant, test)
    plant.set_up(press(guard={"distance_mm": 300}), plant.now_s + 9)
    text = certificate(plant, test)
    assert "SINCE SUPERSEDED" in text
    assert "installed 500 mm" in text
    assert "guard.1.distance_mm: 500.0 → 300.0" in pdf_text(period_pdf(plant))


def test_a_period_report(lived):
    text = pdf_text(period_pdf(lived))
    stops = [event.record for event in lived.events if isinstance(event, Stop)]
    unsafe = sum(stop.verdict == "unsafe" for stop in stops)
    wanted = ["UNSAFE STOPS WERE RECORDED", f"Stops recorded: {len(stops)}. Unsafe: {unsafe}."]
    wanted += [f"{max(stop.stop_time_ms for stop in stops):.2f}", NOTE, "Tester: Relined"]
    wanted += ["A hand could reach", "FAILED", "Nothing is known of that time"]
    assert [part for part in wanted if part not in text] == []
    assert "Escorregamento" in pdf_text(period_pdf(lived, "pt-BR"))


def test_every_font_is_embedded(lived):
    listed = subprocess.check_output([program("pdffonts"), "-"], input=period_pdf(lived))
    assert [line.split()[-5] for line in listed.decode().splitlines()[2:]] == ["yes", "yes"]


def test_no_stops_and_no_test_imply_no_safety(plant):
    text = pdf_text(period_pdf(plant, days=(date(2020, 1, 1), date(2020, 1, 5))))
    assert "No stops were recorded" in text
    assert "Not monitored for 5 d, or 100.0 %" in text
    plant.stops(3)
    plant.store()
    assert "The safety distance is not verified" in pdf_text(period_pdf(plant))
    plant.stop_test()
    assert "No unsafe stop in the time monitored" in pdf_text(period_pdf(plant))


def test_an_alarm_from_before_the_period_that_is_still_active_is_reported(plant):
    plant.machine.change(brake={"wear": 0.68})
    plant.stops(1)
    plant.store()
    today = date.fromisoformat(rfc3339(time.time() - 86_400)[:10])
    text = pdf_text(period_pdf(plant, days=(today, None)))
    assert "A CRITICAL ALARM WAS ACTIVE" in text
    assert "Still active at" in text


def test_long_lists_are_cut_but_keep_the_worst(plant, lived):
    stop = next(e for e in lived.events if isinstance(e, Stop))
    alarms = {e.code: e for e in lived.events if isinstance(e, Alarm) and e.change == "raised"}
    odd = {
        7: {"verdict": "inconclusive", "stop_time_ms": None, "stop_time_low_ms": 987.65},
        8: {"verdict": "unsafe", "stop_time_ms": 654.32},
        9: {"stop_time_ms": 100, "overrun_deg": 77.7, "findings": ["top_overrun"]},
    }
    events = [alarms["top_overrun"].model_copy(update={"at": rfc3339(plant.now_s)})]
    for n in range(300):
        at_s = plant.now_s + 100 * n
        own = {"id": str(n), "at": rfc3339(at_s)}
        record = stop.record.model_copy(update=own | {"verdict": "unsafe"} | odd.get(n, {}))
        alarm = alarms["stop_time"].model_copy(update=own | {"raised_at": own["at"]})
        events += [Stop(record, stop.curve), alarm, Covered("p1", at_s, at_s + 50)]
    save(plant.engine, events, [])
    text = pdf_text(period_pdf(plant))
    wanted = ["> 987.65", "654.32", "77.7", "past its top stop point"]
    wanted += ["Left out: 278 of 300", "Left out: 251 of 301", "Left out: 281 of 301"]
    assert [part for part in wanted if part not in text] == []


def test_the_longest_texts_fit(tmp_path):
    long = "W" * 200
    guards = [PRESS["guard"] | {"name": long}, PRESS["guard"] | {"name": "Rear"}]
    plant = Plant(tmp_path, PRESS | {"name": long, "model": "a\x00\u202eب😀", "guard": guards})
    test = plant.stop_test(osha_angles=True, wear_allowance=True)
    plant.maintain("x\n" * 995 + "last line")
    plant.ask(SetService(in_service=False, reason="W" * 2000))
    plant.store()
    assert "Top stops" in certificate(plant, test, engineer="W" * 100)
    text = pdf_text(period_pdf(plant))
    assert "last line" in text
    assert "Taken out of service" in text
    plant.engine.dispose()
