"""The wear forecast, the predicted 90° stop and the named cause, against simulated histories.

python -m benchmarks.wear [--histories 50] [--seed 1] [--smooth] [--causes]
"""

import argparse
from typing import NamedTuple

import numpy as np

from _presswatch_sim import SimulatedPress
from _presswatch_sim.varied import varied_press
from tests.support.bench import Bench
from tests.support.presses import press

LAWS = {
    "linear": lambda x: x,
    "quadratic": lambda x: x**2,
    "exponential": lambda x: np.expm1(2.5 * x) / np.expm1(2.5),
    "linear, then faster": lambda x: 0.7 * x + 0.3 * (max(x - 0.6, 0) / 0.4) ** 2,
    "bedding in, then linear": lambda x: 0.15 * -np.expm1(-12 * x) + 0.85 * x,
}
DAY_STROKES = 70
"""A working day is short here, so that a life of some weeks can be simulated in seconds."""
AT_90 = {"trip_every": 1, "trip_from_deg": 90, "trip_to_deg": 90}


def true_90_ms(settings):
    """The time of a stop from 90°, on a copy of the machine that has no scatter."""
    copy = SimulatedPress(settings.changed(operator=AT_90, brake={"delay_scatter_ms": 0}), seed=1)
    copy.advance_to(6_000)
    return np.mean([s.stop_time_ms for s in copy.take_stops() if s.trigger == "guard"])


def new_bench(rng):
    """A random press that trips near 90° every 12 strokes, with a margin of 25 to 70 %."""
    settings = varied_press(rng, 4096).changed(
        operator={"trip_every": 12, "trip_from_deg": 75, "trip_to_deg": 105}
    )
    permitted_ms = true_90_ms(settings) * rng.uniform(1.25, 1.7)
    watched = press(
        strokes_per_minute=settings.strokes_per_minute,
        # Only the forecast may warn: there is no catalogue limit, and no overrun is looked for.
        brake=None,
        top_stop_deg=60,
        guard={"standard": "osha", "distance_mm": round(1.6 * (permitted_ms + 27))},
    )
    return Bench(settings, watched, int(rng.integers(2**31)))


def fault(cause, settings, size):
    """The machine's settings, with a fault of a size from 0 to about 1."""
    brake, slide = settings.brake, settings.slide
    return {
        "lining_or_oil": {"brake": {"wear": min(0.9, 0.7 * size)}},
        "valve_or_exhaust": {"brake": {"delay_ms": brake.delay_ms + 250 * size}},
        "counterbalance": {
            "slide": {"counterbalance_kg": slide.counterbalance_kg * max(0, 1 - size)}
        },
        "air_pressure": {"air": {"pressure_bar": settings.air.pressure_bar * (1 - 0.4 * size)}},
    }[cause]


def size_at_limit(cause, settings, limit_ms):
    low, high = 0.0, 1.25
    for _ in range(9):
        middle = (low + high) / 2
        past = true_90_ms(settings.changed(**fault(cause, settings, middle))) > limit_ms
        low, high = (low, middle) if past else (middle, high)
    return high


class Life:
    """The machine at each stroke: wear by a law and, if rough, all that hides it."""

    def __init__(self, rng, bench, law, cause, strokes, rough):
        self.settings, self.limit_ms = bench.machine.settings, bench.watch.press.permitted_time_ms
        self._law, self._cause, self._strokes = LAWS[law], cause, strokes
        self._end = size_at_limit(cause, self.settings, self.limit_ms)
        size = float(rough)
        self.scatter = size * rng.uniform(0, 0.02)
        self._cold, self._hot = size * rng.uniform(0, 0.06, 2)
        self._day_heat = rng.uniform(0.5, 1, 2 * strokes // DAY_STROKES + 1)
        self.step_at = int(rng.uniform(0.15, 0.75) * strokes) if rng.random() < size / 2 else None
        # A step takes a fifth to two fifths of the margin, and lengthens stops by at least 8 %.
        new_ms = true_90_ms(self.settings)
        self._step_ms = max(rng.uniform(0.2, 0.4) * (self.limit_ms - new_ms), 0.08 * new_ms)
        self._die_kg = self.settings.slide.die_kg * (1 + size * rng.uniform(-0.7, 0.7, 4))
        self._dies = np.repeat(rng.integers(4, size=strokes), rng.integers(60, 200, size=strokes))
        self._die_is_signalled = rough and rng.random() < 0.5

    def at(self, stroke, scatter=0.0):
        worn = self._end * self._law(stroke / self._strokes)
        settings = self.settings.changed(**fault(self._cause, self.settings, worn))
        day, since_morning = divmod(stroke, DAY_STROKES)
        hot = self._hot * self._day_heat[day] * -np.expm1(-since_morning / 25)
        loss = self._cold * np.exp(-since_morning / 6) + hot + scatter
        stepped = self.step_at is not None and stroke >= self.step_at
        die = int(self._dies[stroke])
        return {
            "brake": {
                "wear": settings.brake.wear,
                "torque_nm": settings.brake.torque_nm * (1 - loss),
                "delay_ms": settings.brake.delay_ms + stepped * self._step_ms,
            },
            "slide": {"die_kg": self._die_kg[die]},
            "operator": {"die": (1 + die) * self._die_is_signalled},
        }

    def true_ms(self, stroke):
        return true_90_ms(self.settings.changed(**self.at(stroke)))

    def first_unsafe_stroke(self):
        """Looks at the start and the end of each day, which are its slowest times."""
        days = range(0, int(1.3 * self._strokes), DAY_STROKES)
        strokes = [day + n for day in days for n in (0, DAY_STROKES // 2, DAY_STROKES - 1)]
        unsafe = next(i for i, n in enumerate(strokes) if self.true_ms(n) > self.limit_ms)
        between = range(strokes[max(unsafe - 1, 0)], strokes[unsafe] + 5, 5)
        return next((n for n in between if self.true_ms(n) > self.limit_ms), strokes[unsafe])


class Result(NamedTuple):
    warned: bool
    held: bool
    forecast: bool
    width: float
    errors: list
    swings: list
    """By what share each new best forecast moved the end of the life."""
    stepped: bool
    hid_the_step: bool


def play(rng, bench, life, last_stroke):
    """Yields the status after each stop."""
    while (stroke := bench.status().strokes) < last_stroke:
        bench.idle_s = stroke // DAY_STROKES * 86_400
        bench.machine.change(**life.at(stroke, rng.normal(0, life.scatter)))
        bench.stops(1)
        yield bench.status()


def history(rng, law, cause, life_strokes, rough=False):
    bench = new_bench(rng)
    life = Life(rng, bench, law, cause, life_strokes, rough)
    end = life.first_unsafe_stroke()
    outlooks = [(status.strokes, status.outlook) for status in play(rng, bench, life, end)]
    return result(outlooks, life, end, "wear_limit" in bench.raised())


def result(outlooks, life, end, warned):
    strokes, half = outlooks[len(outlooks) // 2]
    span, left = half.strokes_left, end - strokes
    fifths = [outlooks[len(outlooks) * n // 5 - 1] for n in range(1, 5)]
    ends = [
        n + o.strokes_left.best for n, o in outlooks[len(outlooks) // 2 :: 10] if o.strokes_left
    ]
    after_step = [o for n, o in outlooks if life.step_at and n >= life.step_at + 5]
    return Result(
        warned=warned,
        held=span is not None and span.low <= left <= (np.inf if span.high is None else span.high),
        forecast=span is not None,
        width=(span.high - span.low) / left if span and span.high else np.inf,
        errors=[o.predicted_ms / life.true_ms(n) - 1 for n, o in fifths if o.predicted_ms],
        swings=list(np.abs(np.diff(np.log(ends)))),
        stepped=bool(after_step),
        hid_the_step=any(outlook.trend == "no_trend" for outlook in after_step),
    )


def report(runs):
    warned, held, forecast, widths, errors, swings, stepped, hid = zip(*runs, strict=True)
    errors, count = np.abs(np.concatenate(errors)), len(runs)
    print(f"warned before the first unsafe stop: {sum(warned)} of {count}")
    print(f"range at half life holds the truth: {sum(held)} of {count}")
    print(f"no range yet, which counts as a miss: {count - sum(forecast)}")
    print(f"its median width over the life left: {np.median(widths):.2f}")
    print(
        f"95 % of updates move the life's end by: {np.quantile(np.concatenate(swings), 0.95):.1%}"
    )
    print(f"said no_trend from 5 strokes after a step: {sum(hid)} of {sum(stepped)}")
    print(f"90° prediction within 5 %: {np.mean(errors <= 0.05):.1%} of {len(errors)}")


def named_cause(rng, cause, without=()):
    bench = new_bench(rng)
    bench.without = without
    bench.stops(130)
    size = {"lining_or_oil": (0.15, 0.4), "valve_or_exhaust": (0.05, 0.2)}.get(cause, (0.6, 1))
    bench.machine.change(**fault(cause, bench.machine.settings, rng.uniform(*size)))
    bench.stops(130)
    return bench.status().outlook.cause


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--smooth", action="store_true", help="wear alone, with nothing rough")
    parser.add_argument("--causes", action="store_true", help="name single faults instead")
    args = parser.parse_args()
    rng, count = np.random.default_rng(args.seed), args.histories
    causes = ["lining_or_oil", "valve_or_exhaust", "counterbalance", "air_pressure"]
    if not args.causes:
        lives = [(list(LAWS)[n % len(LAWS)], causes[n % 3 == 2]) for n in range(count)]
        report(
            [history(rng, *life, int(rng.integers(1000, 1600)), not args.smooth) for life in lives]
        )
        return
    for without in ((), ("air_bar",)):
        print("without a pressure signal:" if without else "with a pressure signal:")
        for cause in causes:
            named = [named_cause(rng, cause, without) for _ in range(count // 2)]
            wrong = [name for name in named if name != cause]
            print(f"  {cause}: {len(named) - len(wrong)} of {len(named)}; else {set(wrong)}")


if __name__ == "__main__":
    main()
