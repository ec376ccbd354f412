import copy
import json
import pickle

import pytest

from presswatch._core.alarms.book import AlarmBook
from presswatch._model.records import Alarm, Link
from presswatch._model.settings.outputs import Display
from presswatch._util.errors import RefusedError
from presswatch._util.translation import Phrase

TRANSLATOR = Display(language="pt-BR").translator()
PHRASE = Phrase(
    "The press is not being monitored: {cause}.",
    cause=Phrase("Left out: {n:.0f} of {total:.0f}.", n=1, total=2),
)
ENGLISH = "The press is not being monitored: Left out: 1 of 2.."
PORTUGUESE = "A prensa não está sendo monitorada: Fora da lista: 1 de 2.."


def stored(text):
    (alarm,) = AlarmBook("p1").raise_("signal_lost", 0.0, {"cause": text})
    assert json.loads(alarm.stored_json())["details"] == {"cause": text}
    assert "phrases" not in alarm.model_dump_json()
    return Alarm.model_validate_json(alarm.stored_json()).details["cause"]


@pytest.mark.parametrize(
    "carried",
    [
        str,
        copy.deepcopy,
        stored,
        lambda text: str(pickle.loads(pickle.dumps(RefusedError(text)))),
        lambda text: Link(state="up", liveness_verified=True, notes=[text]).notes[0],
    ],
)
def test_a_phrase_keeps_its_key(carried):
    assert carried(PHRASE) == ENGLISH
    assert TRANSLATOR(carried(PHRASE)) == PORTUGUESE
    braces = Phrase("Caution: {text}", text="{x}")
    assert TRANSLATOR(carried(braces)) == TRANSLATOR("Caution: {text}", text="{x}") != braces
