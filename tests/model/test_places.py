"""Siemens addresses and Rockwell tags in the settings."""

import pytest
from pydantic import ValidationError

from presswatch._core.supervision.setup import changed_keys, present_machine
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.press import Press
from presswatch._model.settings.signal import Place, Signal
from tests.support.presses import merged, press_table

S7 = {
    "url": "s7://127.0.0.1",
    "signals": {"position": {"address": "DB10.DBW4"}, "brake": {"address": "DB10.DBX6.0"}},
}
ENIP = {
    "url": "enip://127.0.0.1",
    "signals": {"position": {"tag": "Crank"}, "brake": {"tag": "Flags.3"}},
}


def press_on(source, **changes):
    return Press.model_validate(press_table(**changes) | {"source": source})


@pytest.mark.parametrize(
    ("written", "address"),
    [
        ("%db010.dbx6.0", "DB10.DBX6.0"),
        ("DB10.DBD 8", "DB10.DBD8"),
        ("E0.1", "I0.1"),
        ("%IX0.1", "I0.1"),
        ("AW4", "QW4"),
        ("mb3", "MB3"),
    ],
)
def test_an_address_has_one_spelling(written, address):
    assert Place(address=written).address == address


@pytest.mark.parametrize(
    "place",
    [
        {"address": a}
        for a in ("", "DB10", "DB0.DBW0", "DB1.DB4.0", "MW2.1", "M3", "M3.8", "MW65536")
    ]
    + [{"address": a} for a in ("PIW256", '"Data".Crank', "MW٣", 40001)]
    + [
        {"tag": t} for t in ("", "1st", "A..B", "A.64", "A[", "A[-1]", "A.3.B", "Ângulo", "A" * 201)
    ],
)
def test_a_malformed_place_is_refused(place):
    with pytest.raises(ValidationError, match=r"should be|from 1 to 65535"):
        Place(**place)


@pytest.mark.parametrize("tag", ["Program:Main.Axes[2].Flags.31", "Local:1:I.Data", "Grid[1,2]"])
def test_a_tag_is_kept_as_written(tag):
    assert Place(tag=tag).tag == tag


def test_a_double_word_has_32_bits_without_a_type():
    assert Signal(address="MD20").words == 2


@pytest.mark.parametrize(
    ("source", "changes", "error"),
    [
        (S7, {"signals": {"die": {"holding": 1}}}, "signals.die: is a place for Modbus.*DB10.DBW4"),
        (ENIP, {"signals": {"die": {"address": "MW0"}}}, 'for Siemens S7.*tag = "Crank"'),
        (ENIP, {"url": "modbus-tcp://127.0.0.1"}, "place for EtherNet/IP.*holding = 0"),
        (ENIP, {"rack": 0}, "rack does not apply"),
        (S7, {"unit": 1}, "unit does not apply"),
        (S7, {"url": "s7://127.0.0.1/0/2"}, "only a host and a port"),
        (S7, {"signals": {"position": {"type": "int32"}}}, "DB10.DBW4 has 16 bits"),
        (S7, {"signals": {"die": {"address": "MD0", "type": "int16"}}}, "MD0 has 32 bits"),
        (S7, {"signals": {"mode": {"address": "MB0", "bit": 8}}}, "a byte has no bit 8"),
        (S7, {"signals": {"clock": {"address": "MB0"}}}, "wraps too soon"),
        (S7, {"signals": {"brake": {"bit": 1}}}, "DB10.DBX6.0 is one bit"),
        (S7, {"signals": {"position": {"address": "M0.0"}}}, "cannot be a bit"),
        (S7, {"signals": None, "buffer": {"address": "DB1.DBD0"}}, "the buffer is words"),
        (ENIP, {"signals": None, "buffer": {"tag": "Ring.0"}}, "the buffer is words"),
        (ENIP, {"signals": {"position": {"order": "CDAB"}}}, "no word order"),
        (ENIP, {"signals": {"position": {"index": 1}}}, "the value's own tag"),
    ],
)
def test_a_source_that_cannot_work_is_refused(source, changes, error):
    with pytest.raises(ValidationError, match=error):
        press_on(merged(source, changes))


S7_RING = {"url": S7["url"], "buffer": {"address": "DB20.DBW0"}}
ENIP_RING = {"url": ENIP["url"], "buffer": {"tag": "Ring"}}


@pytest.mark.parametrize(
    ("source", "bit", "error"),
    [
        (S7, "DB10.DBX6.1", None),
        (S7, "DB10.DBB3", None),
        (S7, "DB10.DBX5.7", "overwrite the signal position"),
        (S7, "DB10.DBD1", "overwrite the signal position"),
        (S7, "DB10.DBB6", "overwrite the signal brake"),
        (S7, "M1.0", "places of their own"),
        (S7, "E0.0", "an input cannot be written"),
        (S7_RING, "DB20.DBX100.0", "overwrite the buffer"),
        (ENIP, "Flags.4", None),
        (ENIP, "FLAGS", "overwrite the signal brake"),
        (ENIP, "crank.0", "overwrite the signal position"),
        (ENIP_RING, "Ring[9].1", "overwrite the buffer"),
    ],
)
def test_the_permit_needs_a_place_of_its_own(source, bit, error):
    key = "address" if source["url"].startswith("s7") else "tag"
    permit = {"bit": {key: bit}, "heartbeat": {key: "MW0"}}
    if error is None:
        assert press_on(source, permit=permit).permit.bit == Place(**{key: bit})
    else:
        with pytest.raises(ValidationError, match=error):
            press_on(source, permit=permit)


def test_another_slot_is_another_machine_but_another_spelling_is_not():
    respelled = merged(S7, {"signals": {"position": {"address": "%db10.dbw4"}}})
    first, same, moved = (present_machine(press_on(s)) for s in (S7, respelled, S7 | {"slot": 3}))
    assert (changed_keys(first, same), changed_keys(first, moved)) == ([], ["source.slot"])


def test_a_press_takes_only_the_defaults_of_its_own_protocol():
    source = {"rack": 0, "slot": 2, "signals": S7["signals"] | {"die": {"address": "MW0"}}}
    presses = [press_table() | {"source": ENIP}]
    config = Config.model_validate({"defaults": {"source": source}, "press": presses})
    assert config.press[0].source == press_on(ENIP | {"slot": 2}).source
