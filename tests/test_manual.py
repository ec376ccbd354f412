"""The manual's links, paths, commands, examples, keys and alarms are those of the product."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from _presswatch_sim.hydraulic.settings import HydraulicSettings
from _presswatch_sim.settings import PlantSettings
from docs import alarm_table
from presswatch._core.alarms.codes import CODES
from presswatch._core.supervision.state import PressState
from presswatch._model.detections import Doubt
from presswatch._model.records import StopRecord
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.outputs import Hmi
from presswatch._tools.gear_test.plan import Plan
from presswatch._tools.rig.scenario import Scenario
from tests.support import manual
from tests.support.manual import PAGES, ROOT

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def pages(*names):
    return [ROOT / "docs" / f"{name}.md" for name in names]


@pytest.fixture
def write(tmp_path):
    def write(text):
        page = tmp_path / "page.md"
        page.write_text(text, encoding="utf-8")
        return page

    return write


@each_page
def test_links_and_anchors_lead_somewhere(page):
    assert manual.broken_links(page) == []


def test_a_broken_link_anchor_or_picture_is_found(write):
    page = write("# `[a.b]` c\n[1](#ab-c) [2](page.md#gone)\n\n|x|\n|-|\n|[3](no.md) ![4](no.png)|")
    assert manual.broken_links(page) == ["page.md#gone", "no.md", "no.png"]


def test_the_readme_links_to_every_page():
    linked = {file for _, file, _ in manual.links_in(PAGES[0])}
    assert [page.name for page in PAGES[1:] if page.resolve() not in linked] == []


@each_page
def test_paths_exist(page):
    assert manual.missing_paths(page) == []


def test_a_missing_path_or_module_is_found(write):
    page = write("`config/plant.toml` `config/no.toml` `_store/no.py`\n\n    python -m docs.no\n")
    assert manual.missing_paths(page) == ["config/no.toml", "_store/no.py", "docs/no.py"]


@each_page
def test_commands_and_flags_exist(page):
    assert manual.unknown_commands(page) == []


def test_an_unknown_command_or_flag_is_found(write):
    page = write(
        "`presswatch alarm mute`\n\n"
        "    presswatch check plant.toml --json\n"
        "    presswatch hil a.toml \\\n        [--fast]\n"
        "    (umask 077; presswatch users)\n"
    )
    assert manual.unknown_commands(page) == ["mute", "--fast", "users"]


def test_every_command_is_shown():
    commands = manual.root_command().commands
    wanted = {
        (name, *sub)
        for name, command in commands.items()
        for sub in [(sub,) for sub in getattr(command, "commands", ())] or [()]
    }
    shown = {tuple(w[:n]) for page in PAGES for w in manual.commands_in(page) for n in (1, 2)}
    assert sorted(wanted - shown) == []


@each_page
def test_toml_examples_are_valid(page, tmp_path):
    assert manual.wrong_examples(page, tmp_path) == []


@pytest.mark.parametrize(
    ("example", "key"),
    [
        ("[http]\nprot = 80", "http.prot"),
        ("[press.source]\ninput_delay_ms = -1", "press.0.source.input_delay_ms"),
        ('[[expect]]\nalarm = "no_such_alarm"', "expect.0.alarm"),
        ("[press.remote]\nurl = 1", "remote.url"),
    ],
)
def test_a_wrong_example_is_found(write, tmp_path, example, key):
    errors = manual.wrong_examples(write(f"```toml\n{example}\n```"), tmp_path)
    assert any(f"{key}:" in error for error in errors)


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (Config, "configuration accounts alarms dashboard faults hydraulic permit plc"),
        (PlantSettings, "simulator hydraulic"),
        (HydraulicSettings, "hydraulic"),
        (Scenario, "hil"),
        (Plan, "landing-gear"),
        (StopRecord, "measuring"),
    ],
)
def test_every_key_is_documented(model, names):
    assert manual.undocumented_keys(model, pages(*names.split())) == []


def test_an_undocumented_key_is_found(write):
    page = write("`hmi.host` and `modbus_port`, but opcua_port only in passing")
    assert manual.undocumented_keys(Hmi, [page]) == ["opcua_port"]
    assert {"port", "counts_per_rev", "holding"} <= manual.keys_of(Config)


def test_every_cause_of_an_inconclusive_stop_is_documented():
    assert set(Doubt.__args__) - set(manual.code_in(*pages("measuring"))) == set()


def test_the_table_of_alarms_is_up_to_date():
    page = alarm_table.PAGE.read_text(encoding="utf-8")
    assert alarm_table.refreshed(page) == page, "run python -m docs.alarm_table"


def test_a_changed_alarm_outdates_the_table(monkeypatch):
    monkeypatch.setitem(CODES, "low_air", replace(CODES["low_air"], severity="high"))
    page = alarm_table.PAGE.read_text(encoding="utf-8")
    assert "| `low_air` | high | `not_verified` | Given |" in alarm_table.refreshed(page)
    assert alarm_table.refreshed(page) != page


@pytest.mark.parametrize("code", [c for c, row in CODES.items() if row.source != "evidence"])
def test_the_table_gives_an_alarm_the_condition_that_finds_it(code):
    facts = SimpleNamespace(
        faults={code: {}},
        state=PressState(),
        kind=SimpleNamespace(has_stops=True),
        link=SimpleNamespace(state="lost", problem="no reply"),
        filed=None,
    )
    assert [found for found, _ in alarm_table.condition_of(code).find(facts)] == [code]
