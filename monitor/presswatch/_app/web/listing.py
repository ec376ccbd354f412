"""The statuses of all presses as JSON, which every open page asks for."""

from collections.abc import Callable, Iterable

from presswatch._core.supervision.translated import translated_status
from presswatch._model.records import PressStatus
from presswatch._util import clock
from presswatch._util.translation import Translator

_SHARED_S = 0.1


class Listing:
    """In one language. Pages that ask together share it, and only a new status is written anew."""

    def __init__(self) -> None:
        self._made: tuple[float, bytes] = (-_SHARED_S, b"")
        self._items: dict[str, tuple[PressStatus, bytes]] = {}

    def json(self, tr: Translator, statuses: Callable[[], Iterable[PressStatus]]) -> bytes:
        made_s, body = self._made
        if (now_s := clock.monotonic_s()) - made_s >= _SHARED_S:
            items = self._items = {status.id: self._item(tr, status) for status in statuses()}
            body = b'{"items":[%b]}' % b",".join(text for _, text in items.values())
            self._made = now_s, body
        return body

    def _item(self, tr: Translator, status: PressStatus) -> tuple[PressStatus, bytes]:
        known = self._items.get(status.id)
        if known and known[0] is status:
            return known
        return status, translated_status(tr, status).model_dump_json().encode()
