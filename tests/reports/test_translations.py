import re

from babel.messages.pofile import read_po

from presswatch._util.translation import catalogue
from tests.reports.texts import PACKAGE, texts


def fields(text):
    return sorted(re.findall(r"\{.*?\}", text))


def test_every_text_has_a_translation_with_the_same_fields():
    known = catalogue("pt-BR")
    assert len(texts()) > 100
    assert [text for text in texts() if text not in known] == []
    assert [text for text in texts() if fields(text) != fields(known[text])] == []


def test_no_translation_is_unused_or_at_odds_with_another_file():
    folder = PACKAGE / "_util" / "translation" / "pt_BR"
    files = {}
    for path in folder.glob("*.po"):
        with path.open("rb") as file:
            files[path.stem] = {m.id: m.string for m in read_po(file) if m.id}
    ours = files.pop("reports")
    assert set(ours) - set(texts()) == set()
    assert [k for other in files.values() for k in ours if other.get(k, ours[k]) != ours[k]] == []
