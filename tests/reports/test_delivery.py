"""Through the command, and through the service."""

import asyncio
import io
import os
import sys
import time
from urllib.parse import unquote

import openpyxl
import pytest

from presswatch._model.settings.storage import Storage
from presswatch._reports.request import PeriodRequest
from presswatch._reports.runner import NotMadeError, ReportRunner
from tests.reports.plant import DISPLAY, PRESS, pdf_text
from tests.support.presses import merged
from tests.support.processes import Process, Service, cli, free_port


def test_the_command_never_overwrites_silently(lived, tmp_path):
    first = cli("report", "certificate", lived.path, "--lang", "pt-BR", cwd=tmp_path)
    (written,) = tmp_path.iterdir()
    assert first.stdout.strip() == written.name
    assert "APROVADO" in pdf_text(written.read_bytes())
    again = cli("report", "csv", lived.path, "--out", written)
    assert (again.returncode, written.read_bytes()[:4]) == (2, b"%PDF")
    assert "--force" in again.stderr
    assert cli("report", "csv", lived.path, "--out", written, "--force").returncode == 0
    assert "Stop time, ms" in written.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["certificate"], "has had no stop test"),
        (["period", "--from", "2024-02-02", "--to", "2024-02-01"], "after the period's end"),
        (["xlsx", "--out", "missing/stops.xlsx"], "cannot write"),
    ],
)
def test_wrong_input(plant, tmp_path, arguments, complaint):
    result = cli("report", *arguments, plant.path, cwd=tmp_path)
    assert result.returncode == 2
    assert complaint in result.stderr


def test_the_routes(plant, start, tmp_path):
    test = plant.stop_test()
    plant.events.append(
        test.model_copy(update={"id": "running", "state": "running", "ended_at": None})
    )
    plant.store()
    press = merged(PRESS, {"source": {"url": f"modbus-tcp://127.0.0.1:{free_port()}"}})
    service = start(Service(tmp_path, [press, press | {"id": "prensaΩ"}], display=DISPLAY))

    def get(path, **query):
        return service.request("GET", f"/api/v1/{path}", params=query)

    signed = get(f"stop-tests/{test.id}/certificate.pdf", art="ART-77", lang="pt-BR")
    assert signed.headers["content-type"] == "application/pdf"
    assert "ART-77" in pdf_text(signed.content)
    assert "Stops recorded: 1" in pdf_text(get("presses/p1/report.pdf").content)
    assert (
        openpyxl.load_workbook(io.BytesIO(get("presses/p1/stops.xlsx").content)).active["B11"].value
    )
    empty = get("presses/prensaΩ/stops.csv", to="2024-01-30")
    assert len(empty.text.splitlines()) == 1
    assert unquote(empty.headers["content-disposition"]).endswith("Ω_2024-01-01_2024-01-30.csv")
    refusals = [
        get("stop-tests/running/certificate.pdf"),
        get("stop-tests/none/certificate.pdf"),
        get("presses/p9/report.pdf"),
        get("presses/p1/report.pdf", to="0001-01-01"),
        get("presses/p1/stops.csv", **{"from": "9999-12-31"}),
    ]
    assert [answer.status_code for answer in refusals] == [409, 404, 404, 422, 422]
    added = cli(
        "user", "add", service.config, "ana", "--role", "viewer", input="a long password\n" * 2
    )
    assert added.returncode == 0, added.stderr
    assert get("presses/p1/stops.csv").status_code == 401


def order_for(plant):
    tr = plant.config.display.translator()
    return PeriodRequest.of(tr, "csv", plant.press, (None, None), time.time())


async def waiting():
    return False


async def test_one_at_a_time_and_an_abandoned_report_gives_up_its_turn(lived):
    report_runner, report = ReportRunner(lived.config.storage, wait_s=0.05), order_for(lived)
    begun, gone = asyncio.Event(), asyncio.Event()

    async def leaves():
        begun.set()
        return await gone.wait()

    first = asyncio.create_task(report_runner.make(report, leaves))
    await begun.wait()
    with pytest.raises(NotMadeError, match="another report"):
        await report_runner.make(report, waiting)
    gone.set()
    with pytest.raises(NotMadeError, match="nobody is waiting"):
        await first
    with await report_runner.make(report, waiting) as file:
        file.seek(0)
        assert b"Stop time, ms" in file.readline()


async def test_a_report_gets_a_fair_part_of_a_busy_core(lived, start, tmp_path):
    def ended_children_s():
        return sum(os.times()[2:4])

    cores, before_s = os.sched_getaffinity(0), ended_children_s()
    os.sched_setaffinity(0, {min(cores)})
    try:
        busy = start(Process([sys.executable, "-c", "while True: pass"], tmp_path / "busy.log"))
        (await ReportRunner(lived.config.storage).make(order_for(lived), waiting)).close()
    finally:
        os.sched_setaffinity(0, cores)
    report_s = ended_children_s() - before_s
    busy.stop()
    # Processor times, which other work on the computer leaves in the same ratio.
    assert 1.3 < (ended_children_s() - before_s - report_s) / report_s < 8


async def test_a_report_that_fails_or_overruns_is_not_delivered(lived, caplog):
    with pytest.raises(NotMadeError, match="too long"):
        await ReportRunner(lived.config.storage, limit_s=0.01).make(order_for(lived), waiting)
    not_a_database = Storage.model_construct(url=f"sqlite:///{lived.path}")
    with pytest.raises(NotMadeError, match="see the monitor's log"):
        await ReportRunner(not_a_database).make(order_for(lived), waiting)
    assert "not a database" in caplog.text
