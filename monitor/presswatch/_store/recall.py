"""Brings a press's watch back from what is stored of it."""

from presswatch._core.press_watch import PressWatch
from presswatch._model.records import PressStatus
from presswatch._model.settings.monitor import Config
from presswatch._model.settings.press import Press
from presswatch._store.read import Reader
from presswatch._store.upgrade import upgraded_state


def recall_status(
    reader: Reader, config: Config, press_id: str, now_s: float
) -> PressStatus | None:
    """The stored evidence, judged by the settings in `config`. None if that has no such press."""
    press = next((press for press in config.press if press.id == press_id), None)
    return recall_watch(reader, press).status(config.name, now_s) if press else None


def recall_watch(reader: Reader, press: Press) -> PressWatch:
    last_stop = next(iter(reader.stops(press.id, 1).items), None)
    return PressWatch(press, reader.alarms([press.id]), last_stop, upgraded_state(reader, press))
