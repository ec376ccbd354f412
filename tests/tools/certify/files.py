"""Recordings and readings for `presswatch certify`, and the command run in this process."""

import io
import json

import numpy as np
from PIL import Image
from typer.testing import CliRunner

from presswatch._cli import app
from tests.support.presses import ROOT
from tests.support.traces import Stroke

EXAMPLES = ROOT / "config" / "certify"
PRESS, STOPS = EXAMPLES / "press.toml", EXAMPLES / "stops.csv"
READINGS = [150.5, 152, 149.2, 151, 153.8, 148, 150, 152.4, 151.1, 149.9]


def run(*arguments, config=PRESS):
    arguments = ["certify", *map(str, arguments), "--config", str(config)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def certify(*arguments, config=PRESS):
    """The record. The exit status has to agree with it."""
    result = run(*arguments, "--json", config=config)
    test = json.loads(result.stdout)
    assert result.exit_code == (test["state"] != "passed")
    return test


def reasons(test):
    return [stop["passed_over"] for stop in test["stops"]]


def saved(path, columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.10g", ",", header=",".join(columns), comments="")
    return path


def stroke_file(folder, name, **stroke):
    return saved(folder / f"{name}.csv", Stroke(**stroke).columns())


def draw_wire_files(folder):
    """Ten stops, as a draw-wire of 0.05 mm on the ram and the curtain's output show them."""
    files = []
    for n in range(10):
        stroke = Stroke(stop_ms=160 + n, delay_ms=60, command_ms=400.4)
        time_ms = stroke.columns()["time_ms"]
        angle = np.radians(stroke.angle_deg(time_ms))
        depth_mm = 60 * (1 - np.cos(angle)) - 600 * (1 - np.sqrt(1 - (0.1 * np.sin(angle)) ** 2))
        columns = {"time_ms": time_ms, "position_mm": np.round(depth_mm * 20) / 20}
        files.append(saved(folder / f"wire-{n}.csv", columns | {"guard_clear": time_ms < 400.4}))
    return files


def png(size=(60, 40), colour="navy"):
    Image.new("RGB", size, colour).save(out := io.BytesIO(), "PNG")
    return out.getvalue()
