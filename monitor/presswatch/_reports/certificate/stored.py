"""The certificate of a test that a monitor made and stored."""

from itertools import takewhile

import sqlalchemy as sa

from presswatch._core.judge.working import press_from
from presswatch._model.records import PressStatus, StopTest
from presswatch._reports.certificate.content import Certificate
from presswatch._reports.history import History
from presswatch._reports.particulars import Particulars
from presswatch._reports.superseded import superseded_now
from presswatch._store.read import Reader
from presswatch._util.translation import Translator


def stored_certificate(
    tr: Translator,
    engine: sa.Engine,
    test: StopTest,
    status: PressStatus | None,
    now_s: float,
    particulars: Particulars,
) -> Certificate:
    """`status` is the press's now; None if the configuration has it no more."""
    reader, history = Reader(engine), History(engine, test.press)
    stops = [stop for point in test.stations for stop in point.stops]
    attempts: list[StopTest] = []
    for other in takewhile(lambda one: one.id != test.id, history.stop_tests()):
        attempts = [] if other.state == "passed" else [*attempts, other]
    return Certificate(
        tr,
        press_from(reader.settings(test.settings) or {}),
        test,
        {stop.id: curve for stop in stops if (curve := reader.curve(stop.id))},
        particulars,
        now_s,
        superseded=superseded_now(tr, engine, test, status, now_s),
        attempts=attempts,
        alarm_active=any(alarm.severity == "critical" for alarm in history.active_alarms(now_s)),
    )
