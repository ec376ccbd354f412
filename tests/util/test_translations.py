import itertools
import re
from typing import get_args

import pytest
from babel.messages.pofile import read_po

from presswatch import standards
from presswatch._core.alarms.book import AlarmBook
from presswatch._core.alarms.codes import CODES
from presswatch._core.supervision.translated import translated_alarm
from presswatch._model.records import Alarm, StopTest
from presswatch._model.settings.outputs import Display
from presswatch._util.translation import Phrase, catalogue
from tests.support.presses import ROOT
from tests.support.texts import GEAR_TABLES, PACKAGE, all_texts, texts_in

TRANSLATOR = Display(language="pt-BR", time_zone="America/Sao_Paulo").translator()


def test_every_text_is_translated_with_the_same_fields():
    words = catalogue("pt-BR")
    assert sorted(all_texts() - words.keys()) == []
    for text, translation in words.items():
        assert sorted(re.findall("{.*?}", text)) == sorted(re.findall("{.*?}", translation)), text


def test_no_translation_is_unused_or_in_two_files():
    keys = []
    for path in (PACKAGE / "_util" / "translation" / "pt_BR").glob("*.po"):
        with path.open("rb") as file:
            keys += [message.id for message in read_po(file) if message.id]
    assert sorted(set(keys) - all_texts()) == []
    assert len(keys) == len(set(keys))


def test_the_texts_are_found():
    assert len(texts_in("_reports")) > 100
    assert len(texts_in("_tools/design")) > 150
    assert len(texts_in("_tools/gear_test").union(*(t.values() for t in GEAR_TABLES))) > 50


def test_the_pages_have_a_name_for_every_alarm():
    marks = (ROOT / "dashboards/_presswatch_pages/static/marks.js").read_text()
    assert [code for code in CODES if f"  {code}: later(" not in marks] == []


def test_every_rule_is_worded_in_portuguese():
    layouts = [{"resolution_mm": d} for d in (14, 50)] + [{"kind": "two-hand"}, {"kind": "beams"}]
    layouts += [{"resolution_mm": 14, "hazard_height_mm": 1400, "top_height_mm": 1100}]
    for standard, layout in itertools.product(get_args(standards.Standard), layouts):
        try:
            distance = standards.safety_distance(standards.Guard(standard=standard, **layout), 400)
        except standards.RuleError as error:
            assert TRANSLATOR(str(error)) != str(error)  # noqa: PT017
            continue
        assert all(TRANSLATOR(step.label) != step.label for step in distance.steps)
        assert not re.search(
            "through|with|beams|resolution|control|over", TRANSLATOR(distance.clause)
        )


@pytest.mark.parametrize(
    ("code", "details", "words"),
    [
        ("top_overrun", {"angle_deg": 17.25, "limit_deg": 15}, "O escorregamento foi de 17,2°"),
        (
            "signal_lost",
            {"cause": Phrase("cannot connect to {where}", where="{h}:502")},
            "sem conexão com {h}:502",
        ),
    ],
)
def test_alarms(code, details, words):
    (alarm,) = AlarmBook("p1").raise_(code, 0.0, details)
    assert words in translated_alarm(TRANSLATOR, alarm).message


def test_numbers_and_times_are_local():
    assert (TRANSLATOR.number(12345.67, 1), TRANSLATOR.when(0)) == (
        "12.345,7",
        "31/12/1969 21:00:00",
    )


@pytest.mark.parametrize(
    ("view", "field"),
    [("alarms", Alarm.model_fields["change"]), ("test", StopTest.model_fields["passed_over"])],
)
def test_the_pages_have_words_for_every_value(view, field):
    script = (ROOT / f"dashboards/_presswatch_pages/static/views/{view}.js").read_text()
    values = re.findall(r"'(\w+)'", str(field.annotation))
    assert values
    assert [value for value in values if f" {value}: later(" not in script] == []
