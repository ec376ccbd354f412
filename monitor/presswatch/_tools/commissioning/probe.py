"""Collects a press's live signals, and says how good they are."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np

from presswatch._core.detector import Detector
from presswatch._core.kinds import kind_of
from presswatch._core.measure.accuracy import REMEDIES
from presswatch._core.press_watch import PressWatch
from presswatch._model.detections import AccuracyLimit, MeasuredStop
from presswatch._model.events import Stop
from presswatch._model.records import Record, StopRecord
from presswatch._model.samples import Columns, History, Samples, Timing
from presswatch._model.settings.press import Press
from presswatch._model.settings.signal import NumberType, Order
from presswatch._sources.link import Words
from presswatch._sources.modbus.registers import decode, number
from presswatch._tools.commissioning.brake import wrong_brake
from presswatch._tools.commissioning.listen import Listener
from presswatch._tools.commissioning.mistakes import wrong_order

_HAND_MM_PER_MS = 2.0


class Reading(Record):
    name: str
    words: list[int]
    value: str
    as_each_type: dict[str, str]


class Findings(Record):
    press: str
    readings: list[Reading]
    samples: int
    timing: Timing | None = None
    rate_hz: float | None = None
    jitter_ms: float | None = None
    longest_gap_ms: float | None = None
    expected_doubt_ms: float | None = None
    expected_doubt_mm: float | None = None
    noise_counts: float | None = None
    ringing_hz: float | None = None
    limited_by: AccuracyLimit | None = None
    remedy: str | None = None
    stops: list[StopRecord]
    mistakes: list[str]
    notes: list[str]


class Probe(Listener):
    def __init__(self, press: Press) -> None:
        super().__init__()
        self._press, self._kind, self._watch = press, kind_of(press), PressWatch(press)
        self._signals = press.source.signals.named() if press.source else {}
        self._words: deque[Words] = deque(maxlen=5000)
        self._history = History()
        self._last: Samples | None = None
        self._alive = False
        self._stops: list[StopRecord] = []

    def words(self, words: Words) -> None:
        self._words.append(words)

    def samples(self, samples: Samples, alive_s: float | None) -> None:
        self._last, self._alive = samples, self._alive or alive_s is not None
        self._history.append({n: samples.columns[n] for n in ("time_ms", "position", "brake")})
        events = self._watch.feed(samples, 0.0)
        self._stops += [event.record for event in events if isinstance(event, Stop)]

    def interrupt(self) -> None:
        self._watch.interrupt(0.0)
        self._history = History()

    def readings(self) -> list[Reading]:
        found = {}
        for name, values in self._last.columns.items() if self._last else ():
            if not name.endswith("_ms"):
                found[name] = Reading(name=name, words=[], value=_text(values[-1]), as_each_type={})
        for name, words in self._words[-1].items() if self._words else ():
            signal = self._signals[name]
            found[name] = Reading(
                name=name,
                words=list(words),
                value=_text(decode(signal, words)),
                as_each_type={} if signal.is_bit or signal.bit is not None else _each_type(words),
            )
        return list(found.values())

    def findings(self) -> Findings:
        history, notes = self._history, [note for note in self.notes.values() if note]
        mistakes = [
            mistake
            for name, signal in self._signals.items()
            if (mistake := wrong_order(name, signal, [words[name] for words in self._words]))
        ]
        figures: dict[str, Any] = {}
        if self._last is None or len(history) < 5 or not self._alive:
            mistakes.append(f"No live samples: {self.last_problem or 'none arrived'}.")
        else:
            figures = self._quality(self._last)
            columns = {name: history[name] for name in ("time_ms", "position", "brake")}
            # Each check relies on those before it: a wrong brake signal gives wrong stops.
            mistakes = (
                mistakes
                or list(self._kind.mistakes(columns, []))
                or list(wrong_brake(self._press, columns))
                or list(self._kind.mistakes(columns, self._stops))
            )
            if not self._kind.has_stops:
                strokes = self._watch.status("", 0.0).strokes
                notes.append(
                    f"A key-clutch press has no stop to measure. Strokes seen: {strokes}. "
                    "Check that brake reads 0 only while the trip is pressed."
                )
            elif not self._stops:
                mend = self._kind.terms.how_to_stop
                notes.append(f"No stop was seen. {mend} while probing, to check the rest.")
            elif all(stop.trigger == "top" for stop in self._stops):
                notes.append(
                    "Every stop was at the top, where a top-stop signal passes for the brake. "
                    "Stop the press in mid-stroke while probing, to tell them apart."
                )
        return Findings(
            press=self._press.id,
            readings=self.readings(),
            samples=len(history),
            timing=self._last.timing if self._last else None,
            stops=self._stops,
            mistakes=mistakes,
            notes=notes,
            **figures,
        )

    def _quality(self, last: Samples) -> dict[str, Any]:
        gaps_ms = np.diff(self._history["time_ms"])
        figures = {
            "rate_hz": 1000 / gaps_ms.mean(),
            "jitter_ms": gaps_ms.std(),
            "longest_gap_ms": gaps_ms.max(),
        }
        detector = Detector(self._press)
        columns = {name: self._history[name] for name in ("time_ms", "position", "brake")}
        detector.feed(Samples(columns, last.timing))
        if noise := detector.noise_counts:
            figures["noise_counts"] = noise
        ideal = []
        if self._kind.has_stops:
            ideal = _ideal_stops(self._press, float(gaps_ms.mean()), noise, last)
        if ideal:
            high_ms = np.median([stop.time_high_ms or 0 for stop in ideal])
            figures["expected_doubt_ms"] = high_ms - self._kind.typical_stop_ms
            figures["expected_doubt_mm"] = figures["expected_doubt_ms"] * _HAND_MM_PER_MS
        if ringing_hz := [stop.ringing_hz for stop in self._stops if stop.ringing_hz]:
            figures["ringing_hz"] = np.median(ringing_hz)
        found: dict[str, Any] = {name: round(float(value), 2) for name, value in figures.items()}
        # Only a real stop can show ringing or slip.
        limits = Counter(stop.limited_by for stop in self._stops if stop.limited_by)
        limits = limits or Counter(stop.limited_by for stop in ideal if stop.limited_by)
        for limit, _ in limits.most_common(1):
            found |= {"limited_by": limit, "remedy": REMEDIES[limit]}
        return found


def _ideal_stops(press: Press, period_ms: float, noise: float, like: Samples) -> list[MeasuredStop]:
    """How a typical stop is measured, when it is sampled as this link does and with this noise."""
    kind, stops, rng = kind_of(press), [], np.random.default_rng(0)
    stop_ms = kind.typical_stop_ms
    for phase in np.linspace(0.05, 0.95, 9):
        time_ms = period_ms * (phase + np.arange(-700 // period_ms, (stop_ms + 1500) // period_ms))
        since_ms = np.minimum(time_ms, stop_ms)
        slip_ms = np.maximum(since_ms - stop_ms / 4, 0)
        counts = (since_ms - slip_ms**2 / (1.5 * stop_ms)) * kind.full_speed_counts_ms
        counts += rng.normal(0, noise, len(counts))
        position = kind.readings(np.floor(counts + phase))
        columns: Columns = {"time_ms": time_ms, "position": position, "brake": time_ms >= 0}
        for name in {"jitter_ms", "skew_ms", "brake_clock"} & like.columns.keys():
            value = 0.0 if name == "brake_clock" else like.columns[name][-1]
            columns[name] = np.full(len(time_ms), value)
        for stop in Detector(press).feed(Samples(columns, like.timing)):
            if isinstance(stop, MeasuredStop) and stop.time_high_ms is not None:
                stops.append(stop)
    return stops


def _each_type(words: Sequence[int]) -> dict[str, str]:
    types = [name for name in get_args(NumberType) if name.endswith(str(16 * len(words)))]
    orders = get_args(Order) if len(words) > 1 else ("ABCD", "BADC")
    return {
        f"{name} {order}": _text(number(words, name, order)) for name in types for order in orders
    }


def _text(value: float) -> str:
    return f"{float(value):.10g}"
