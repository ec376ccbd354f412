"""`[defaults]` gives the same presses as writing every key out."""

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from presswatch._core.judge.verdict import Judge
from presswatch._core.supervision.setup import differences, present_machine
from presswatch._model.settings.monitor import Config, load_config
from presswatch._tools.rig.wiring import STANDARD_PRESSES
from presswatch._util.errors import InputError
from tests.support.presses import merged, press, press_table

SHARED = press_table(id=None)
RUN_VALVE = {"source": {"signals": {"brake": {"invert": True}}}}
TWO_HAND = {"kind": "two-hand", "distance_mm": 900}


def one(own, defaults=SHARED):
    return Config.model_validate({"defaults": defaults, "press": [{"id": "p1"} | own]}).press[0]


def errors(tmp_path, defaults, *presses):
    path = tmp_path / "plant.toml"
    tables = [{"id": f"p{n}"} | own for n, own in enumerate(presses, 1)]
    path.write_text(tomli_w.dumps({"defaults": defaults, "press": tables}))
    with pytest.raises(InputError) as caught:
        load_config(path)
    return [line.removeprefix(f"{path}: ") for line in str(caught.value).splitlines()]


def split(table, data):
    """Deals each value to the defaults or the press. A signal goes whole."""
    halves = {}, {}
    for key, value in table.items():
        if isinstance(value, dict) and "holding" not in value:
            halves[0][key], halves[1][key] = split(value, data)
        else:
            halves[data.draw(st.booleans())][key] = value
    return halves


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.data())
def test_moving_values_into_the_defaults_changes_nothing_that_a_stop_test_relies_on(data):
    defaults, own = split(SHARED, data)
    moved, written_out = one(own, defaults), press()
    assert moved == written_out
    assert Judge(moved).settings_id == Judge(written_out).settings_id
    assert present_machine(moved) == present_machine(written_out)
    assert differences(written_out, moved) == []


def test_a_press_wins_key_by_key_and_leaves_the_others_alone():
    presses = [{"id": "a", "guard": {"distance_mm": 700}}, {"id": "b"}]
    a, b = Config.model_validate({"defaults": SHARED, "press": presses}).press
    assert (a, b) == (press(id="a", guard={"distance_mm": 700}), press(id="b"))


@pytest.mark.parametrize(
    ("own", "wanted"),
    [
        ({"coil": 3}, {"coil": 3}),
        ({"holding": 9, "bit": 2}, {"holding": 9, "bit": 2}),
        ({"invert": False}, {"holding": 1, "bit": 0}),
        ({"bit": 2}, {"holding": 1, "bit": 2, "invert": True}),
    ],
)
def test_a_signal_with_its_own_address_takes_nothing_of_another(own, wanted):
    source = one({"source": {"signals": {"brake": own}}}, merged(SHARED, RUN_VALVE)).source
    assert source.signals.brake.model_dump(exclude_defaults=True) == wanted


def test_a_default_with_no_address_describes_the_presss_own():
    defaults = merged(SHARED, {"source": {"signals": {"clock": {"holding": None}}}})
    assert one({"source": {"signals": {"clock": {"holding": 2}}}}, defaults) == press()


def test_a_default_guard_fills_in_each_guard_with_what_it_can_use():
    guards = one({"guard": [{"distance_mm": 600}, TWO_HAND, {"standard": "osha"}]}).guard
    assert [(g.distance_mm, g.resolution_mm, g.control_ms) for g in guards[:2]] == [
        (600, 14, 15),
        (900, None, 15),
    ]
    assert (guards[2].standard, guards[2].distance_mm) == ("osha", 500)


def test_several_default_guards_are_taken_or_replaced_whole():
    second = merged(SHARED["guard"], TWO_HAND | {"resolution_mm": None})
    defaults = SHARED | {"guard": [SHARED["guard"], second]}
    assert [guard.kind for guard in one({}, defaults).guard] == ["curtain", "two-hand"]
    assert [guard.kind for guard in one({"guard": second}, defaults).guard] == ["two-hand"]


def test_each_kind_takes_only_what_applies_to_it():
    ram = STANDARD_PRESSES["hydraulic"]
    limits = {"air_bar": 5, "drift_mm": 3, "valve_ms": 90}
    defaults = SHARED | {"limits": limits, "scale": {"mm_per_count": 0.01}}
    hydraulic = one(ram | {"scale": {"top_count": 5}, "limits": {}}, defaults)
    assert (hydraulic.brake, hydraulic.crank_encoder, hydraulic.limits.air_bar) == (None,) * 3
    assert (hydraulic.limits.drift_mm, hydraulic.scale.mm_per_count) == (3, 0.01)
    assert one({}, defaults) == press(limits={"air_bar": 5, "valve_ms": 90})
    key_clutch = one({"kind": "key-clutch"}, defaults)
    assert (key_clutch.brake, key_clutch.guard) == (None, [])


def test_a_source_takes_only_what_suits_its_protocol_and_its_buffer():
    defaults = merged(SHARED, {"source": {"unit": 7, "poll_ms": 20}})
    nodes = {name: {"node": f"s={name}"} for name in ("position", "brake")}
    source = one({"source": {"url": "opc.tcp://127.0.0.1", "signals": nodes}}, defaults).source
    assert (source.poll_ms, source.unit, set(source.signals.named())) == (20, 1, set(nodes))
    buffered = one({"source": {"buffer": {"holding": 100}}}, defaults).source
    assert (buffered.unit, set(buffered.signals.named())) == (7, {"guard_clear"})


def test_a_secret_is_replaced_whole_and_not_shown():
    nodes = {name: {"node": f"s={name}"} for name in ("position", "brake")}
    login = {"url": "opc.tcp://127.0.0.1", "username": "u", "signals": nodes}
    defaults = SHARED | {"source": login | {"password": {"env": "PW"}}}
    assert one({"source": {"password": {"file": "pw"}}}, defaults).source.password.env is None
    defaults["source"]["password"] = "hunter2"
    assert "hunter2" not in repr(Config(defaults=defaults, press=[{"id": "p1"}]))


def test_false_declines_a_default():
    declined = {"brake": False, "source": {"signals": {"guard_clear": False}}}
    assert one(declined) == press(brake=None, source={"signals": {"guard_clear": None}})
    assert one({"continuous": False}, SHARED | {"continuous": True}).continuous is False


@pytest.mark.parametrize(
    ("change", "own", "message"),
    [
        (
            {"guard": {"distance_mm": -1}},
            {},
            "press[p1].guard.distance_mm: should be greater than 0 (from [defaults])",
        ),
        (
            {"guard": {"distance_mm": None, "distance": 5}},
            {},
            "press[p1].guard.distance: unknown key; did you mean distance_mm? (from [defaults])",
        ),
        (
            {"rod_length_mm": 50},
            {"stroke_mm": 120},
            "press[p1]: rod_length_mm must be longer than the crank, half of stroke_mm "
            "(rod_length_mm from [defaults])",
        ),
        (
            {"stop_test_days": 0},
            {"stop_test_days": 9},
            "defaults.stop_test_days: should be greater than 0",
        ),
        (
            {"brake": {"torqe_nm": 1}},
            {"brake": False},
            "defaults.brake.torqe_nm: unknown key; did you mean torque_nm?",
        ),
        ({"id": "x"}, {}, "defaults: id: each press needs its own; remove this key"),
        ({"guard": 5}, {"guard": SHARED["guard"]}, "defaults.guard: should be a list"),
    ],
)
def test_one_mistake_gets_one_message_however_many_presses_it_affects(
    tmp_path, change, own, message
):
    (line,) = errors(tmp_path, merged(SHARED, change), *[own] * 30)
    assert line.startswith(message)


def test_a_presss_own_mistake_does_not_blame_the_defaults(tmp_path):
    wrong = {"guard": {"distance_mm": -1}}
    assert errors(tmp_path, SHARED, {}, wrong, wrong) == [
        f"press[{name}].guard.distance_mm: should be greater than 0" for name in ("p2", "p3")
    ]


def test_the_json_schema_knows_the_table():
    assert Config.model_json_schema()["properties"]["defaults"]["type"] == "object"
