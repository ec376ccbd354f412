"""Remakes the consultant's example files from the simulator: python -m docs.example_stops"""

from pathlib import Path

from _presswatch_sim import PressSettings, SimulatedPress

FOLDER = Path(__file__).parents[1] / "config" / "certify"
_PERIOD_MS = 4
_LENGTH_MS = 22_000


def examples() -> dict[str, str]:
    """A recording of curtain trips near 90°, and what a meter would have shown for them."""
    trips = {"trip_every": 1, "trip_from_deg": 84, "trip_to_deg": 96}
    settings = PressSettings().changed(operator=trips, brake={"delay_scatter_ms": 2})
    press = SimulatedPress(settings, seed=1)
    scans = press.advance(_LENGTH_MS)
    rows = zip(scans.time_ms, scans.position, scans.brake, strict=True)
    samples = [f"{t:.0f},{count:.0f},{brake:d}" for t, count, brake in rows if t % _PERIOD_MS == 0]
    readings = [f"{stop.stop_time_ms:.0f}" for stop in press.take_stops() if stop.trigger != "top"]
    return {
        "stops.csv": "\n".join(["time_ms,position,brake", *samples, ""]),
        "readings.csv": "\n".join(["stop_time_ms", *readings, ""]),
    }


if __name__ == "__main__":
    for name, text in examples().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
