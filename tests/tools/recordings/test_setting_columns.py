"""A crank's `mode`, `die` and `air_bar` columns, and coded positions, in a recording."""

import numpy as np
import pytest

from presswatch._model.settings.position_code import encoded
from presswatch._tools.recordings.recording import Options, Recording
from tests.support.presses import press
from tests.support.shifts import INCH, MICRO, MODES, Shift


def analyzed(folder, columns, **settings):
    cells = [np.broadcast_to(values, len(columns["time_ms"])) for values in columns.values()]
    lines = (",".join(str(cell * 1) for cell in row) for row in zip(*cells, strict=True))
    (path := folder / "trace.csv").write_text("\n".join([",".join(columns), *lines]))
    recording = Recording(path, press(**settings), Options())
    return [stop.record for stop in recording.stops()], recording


@pytest.mark.parametrize("limits", [MODES, {}])
def test_die_setting_is_judged_as_it_is_live(tmp_path, limits):
    shift = Shift().rest(mode=INCH).stroke(350).rest(mode=MICRO).turn(4, 30_000)
    columns = shift.columns() | {"die": 7, "air_bar": 5.5}
    (stop,), recording = analyzed(tmp_path, columns, limits=limits)
    assert (stop.mode, stop.die, stop.air_bar) == (INCH, 7, 5.5)
    assert stop.findings == shift.watched(limits=limits).stops[0].findings
    assert recording.critical_fault == bool(recording.notes) == (not limits)


@pytest.mark.parametrize("cell", ["AUTO", ""])
def test_a_column_that_no_check_needs_may_hold_anything(tmp_path, cell):
    columns = Shift().stroke().columns() | {"mode": np.array(cell, object)}
    (stop,), _ = analyzed(tmp_path, columns)
    assert (stop.mode, stop.verdict) == (None, "ok")


def test_gray_code_is_named_and_then_read(tmp_path):
    columns = Shift().stroke().columns()
    columns["position"] = encoded(columns["position"], "gray")
    stops, recording = analyzed(tmp_path, columns)
    assert {stop.verdict for stop in stops} == {"inconclusive"}
    assert 'Set code = "gray"' in recording.notes[0]
    (stop,), recording = analyzed(tmp_path, columns, encoder={"code": "gray"})
    assert (stop.stop_time_ms, recording.notes) == (pytest.approx(150, abs=3), [])
