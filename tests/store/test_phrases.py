"""What one monitor says can be translated by another."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from presswatch._core.supervision.reasons import unmonitored
from presswatch._core.supervision.translated import translated_status
from presswatch._model.commands import Command, Unshelve
from presswatch._model.settings.outputs import Display
from presswatch._store.command_queue import CommandQueue
from presswatch._store.database import open_sqlite
from presswatch._store.presence import exchange
from presswatch._util.errors import RefusedError
from presswatch._util.translation import Phrase
from tests.support.bench import Bench
from tests.support.processes import wait_for

TRANSLATOR = Display(language="pt-BR").translator()


@pytest.fixture
def engine(tmp_path):
    engine = open_sqlite(tmp_path / "shared.db")
    yield engine
    engine.dispose()


def test_another_monitors_status(engine):
    problem = Phrase("cannot connect to {where}", where="plc:502")
    status = unmonitored(Bench().status(), problem)
    exchange(engine, "one", ["p1"], {"p1": (status, "")})
    (claim,) = exchange(engine, "two", [], {})
    assert claim.status == status
    translated = translated_status(TRANSLATOR, claim.status)
    assert translated.link.problem == "sem conexão com plc:502"
    assert translated.link.problem in translated.reasons[0].message


def test_a_refusal_through_the_command_queue(engine):
    queue = CommandQueue(engine)
    command = Command(press="p1", by="Ana", role="operator", request=Unshelve(reason="Mended"))
    with ThreadPoolExecutor() as pool:
        asked = pool.submit(queue.ask, command)
        (seq,) = wait_for(lambda: queue.take(["p1"]))
        refusal = RefusedError("{code} is not shelved", code="low_air")
        queue.answer(seq, str(refusal), refused=True)
    assert str(asked.exception()) == "low_air is not shelved"
    assert TRANSLATOR(str(asked.exception())) == "low_air não está suspenso"
