"""Which MQTT message each event becomes."""

from presswatch._model.events import Stop
from presswatch._model.records import Alarm
from presswatch._store.outbox import Message

ALARMS = "mqtt-alarms"
STOPS = "mqtt-stops"


def message_for(event: Alarm | Stop) -> Message:
    """Its topic lacks the prefix, which is added when it is sent."""
    if isinstance(event, Alarm):
        return Message(ALARMS, f"press/{event.press}/alarm/{event.code}", event.model_dump_json())
    return Message(STOPS, f"press/{event.record.press}/stop", event.record.model_dump_json())
