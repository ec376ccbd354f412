"""The health of each way out. The alarm, the page, `/readyz` and the metrics all come from it."""

import functools
import logging
import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from presswatch._model.records.delivery import DeliveryState, DeliveryStatus, Way
from presswatch._util import clock
from presswatch._util.translation import Phrase

log = logging.getLogger(__name__)

PATIENCE_S = 15.0
"""Longer than a server's restart, which is no reason for an alarm."""
_URL = re.compile(r"(\w+://)\S+")
_UNTRIED = Phrase("nothing has been sent yet")


class Health(NamedTuple):
    """A cause is a clause with no full stop, and a mend is whole sentences."""

    state: DeliveryState
    cause: str | None = None
    mend: str | None = None


class Delivery:
    """One way out. Its sender reports to it, and any thread may read it.

    Texts are best given as a `Phrase`, and must hold no secret. URLs are cut from a plain cause.
    """

    def __init__(self, way: Way, name: str = "") -> None:
        self.way, self.name = way, name
        self.health = Health("unproven", _UNTRIED)
        self._failing_since_s = self._alarm_at_s = math.inf

    def proven(self, cause: str | None = None, mend: str | None = None) -> None:
        """The far end took a message. A cause says what is lost all the same."""
        self.report(Health("proven", cause, mend))

    def unproven(self, cause: str, mend: str | None = None) -> None:
        """Nothing shows a failure, and nothing shows arrival. This is no alarm."""
        self.report(Health("unproven", cause, mend))

    def failing(self, cause: str, mend: str, *, patience_s: float = PATIENCE_S) -> None:
        """Not ready at once, and an alarm when it has failed for `patience_s` without a break."""
        self.report(Health("failing", cause, mend), patience_s)

    def report(self, health: Health, patience_s: float = PATIENCE_S) -> None:
        if health.cause and not isinstance(health.cause, Phrase):
            health = health._replace(cause=_URL.sub(r"\1…", health.cause))
        if health.state == "failing":
            self._failing_since_s = min(self._failing_since_s, clock.monotonic_s())
            self._alarm_at_s = min(self._alarm_at_s, self._failing_since_s + patience_s)
        else:
            self._failing_since_s = self._alarm_at_s = math.inf
        before, self.health = self.health, health
        if health != before and health.cause:
            log.warning("%s: delivery is %s: %s. %s", self.title, *health[:2], health.mend or "")
        elif health != before and before.state == "failing":
            log.info("%s: delivery works again", self.title)

    @property
    def title(self) -> Phrase:
        if self.way == "notify":
            return Phrase("Notifications to {name}", name=self.name)
        return Phrase("MQTT broker") if self.way == "mqtt" else Phrase("Shared database")

    @property
    def alarming(self) -> bool:
        return clock.monotonic_s() >= self._alarm_at_s

    def status(self, tr: Callable[[str], str] = str) -> DeliveryStatus:
        state, cause, mend = self.health
        cause, mend = (tr(text) if isinstance(text, Phrase) else text for text in (cause, mend))
        return DeliveryStatus(way=self.way, name=self.name, state=state, cause=cause, mend=mend)


def alarm_cause(deliveries: Iterable[Delivery]) -> str | None:
    """The words of `delivery_failed`, for all the ways that have failed for too long."""
    texts = [
        Phrase("{way}: {cause}. {mend}", way=d.title, cause=health.cause, mend=health.mend)
        for d in deliveries
        if (health := d.health).state == "failing" and d.alarming
    ]
    if not texts:
        return None
    return functools.reduce(lambda a, b: Phrase("{one} Also: {other}", one=a, other=b), texts)


def works(deliveries: Iterable[Delivery], way: Way) -> bool:
    return not any(d.way == way and d.health.state == "failing" for d in deliveries)
