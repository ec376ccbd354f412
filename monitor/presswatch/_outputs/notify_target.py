"""One notification target: its Apprise URLs, what fits in a message, and one try at sending."""

import contextvars
import logging
import re
from dataclasses import dataclass
from typing import Any

from presswatch._model.settings.outputs import Notify
from presswatch._util.errors import InputError
from presswatch._util.translation import Phrase

_MOST_CHARACTERS = 4096
"""Also for a service that takes more, since a webhook or a mailbox often feeds a chat."""
_MARKUP_SHARE = 0.2
_READ_TIMEOUT_S = 12.0
"""Apprise's own 4 s would send a message again to a service that is only slow."""
_RENAMED = {"msteams": "workflows"}

Receipts = dict[int, set[Any]]
"""For each URL, the recipients that have taken one message, as Apprise notes them."""

_statuses: contextvars.ContextVar[list[int]] = contextvars.ContextVar("statuses")


@dataclass(frozen=True, slots=True)
class Outcome:
    """The result of one try."""

    sent: bool
    status: int | None = None
    """The HTTP status of a failure, if there was one."""
    partly: bool = False
    """It failed, but some recipient has the message."""

    @property
    def refused(self) -> bool:
        """The service objects to this message, and may take another."""
        return self.status in (400, 413, 414, 422)

    @property
    def rate_limited(self) -> bool:
        return self.status == 429

    @property
    def cause(self) -> Phrase:
        if self.partly:
            return Phrase("only some of its recipients take messages")
        if self.status and self.status < 400:
            return Phrase("it redirects, so give its final URL")
        if self.status:
            return Phrase("it answers with HTTP status {status}", status=str(self.status))
        return Phrase("it cannot be reached, or does not take the message")


class _StatusReader(logging.Handler):
    """Apprise gives a failure's cause only in its log, whose words may hold a secret."""

    def emit(self, record: logging.LogRecord) -> None:
        if found := re.search(r"(?:error|status|code)[=: ]+([345]\d\d)\b", record.getMessage()):
            _statuses.get([]).append(int(found[1]))


_READER = _StatusReader()


class Target:
    """One `[[notify]]` table. Making it contacts nobody, and several threads may send at once."""

    def __init__(self, settings: Notify) -> None:
        self.settings = settings
        self._key = f"notify[{settings.name}].url"
        self._url = settings.url.reveal(self._key)
        services = self._load()
        self._idle = [services]
        limit = min([_MOST_CHARACTERS, *(s.body_maxlen for s in services if s.body_maxlen > 0)])
        self._most_characters = int(limit * (1 - _MARKUP_SHARE))
        self._most_lines = min(s.body_max_line_count or limit for s in services)
        logger = logging.getLogger("apprise")
        logger.setLevel(logging.WARNING)
        logger.addHandler(_READER)
        logger.propagate = False

    def fits(self, title: str, body: str) -> bool:
        # Many services have no title, and take it as the first line. SMS and chats count UTF-16.
        text = f"{title}\r\n{body}"
        characters = len(text.encode("utf-16-le", "replace")) // 2
        return characters <= self._most_characters and text.count("\n") < self._most_lines

    def send(
        self, title: str, body: str, *, urgent: bool = False, receipts: Receipts | None = None
    ) -> Outcome:
        """With the `receipts` of an earlier try, it leaves out those who have the message."""
        receipts = {} if receipts is None else receipts
        try:
            services = self._idle.pop()
        except IndexError:
            services = self._load()
        statuses: list[int] = []
        sent = [
            contextvars.copy_context().run(
                self._send_to, service, title, body, urgent, receipts.setdefault(n, set()), statuses
            )
            for n, service in enumerate(services)
        ]
        self._idle.append(services)
        if all(sent):
            return Outcome(sent=True)
        return Outcome(False, statuses[-1] if statuses else None, any(receipts.values()))

    def send_test(self, monitor: str) -> Outcome:
        return self.send(f"{monitor}: test", "This is a test from presswatch, not an alarm.")

    def _send_to(
        self, service: Any, title: str, body: str, urgent: bool, got: set[Any], statuses: list[int]
    ) -> bool:
        import apprise
        from apprise.plugins import base

        # Apprise keeps these notes only between its own retries, which would hold the thread.
        base._delivery_tracker.set(got)
        _statuses.set(statuses)
        chosen = service.overflow_mode
        if chosen == apprise.OverflowMode.UPSTREAM and not self.fits(title, body):
            service.overflow_mode = apprise.OverflowMode.SPLIT
        try:
            sender = apprise.Apprise(service, asset=service.asset)
            kind = "failure" if urgent else "info"
            return bool(sender.notify(body, title, notify_type=kind, body_format="text"))
        finally:
            service.overflow_mode = chosen

    def _load(self) -> list[Any]:
        # It loads a hundred plugins, which a monitor with no targets can do without.
        import apprise

        # With a timeout of its own it would send from a pool of threads that all targets share.
        # A redirect turns a POST into a GET with no body, whose success would pass for delivery.
        asset = apprise.AppriseAsset(
            app_id="presswatch", async_mode=False, service_timeout=0, http_redirects=False
        )
        loaded = apprise.Apprise(asset=asset)
        if not loaded.add(self._url):
            scheme = self._url.partition("://")[0].strip().lower()
            raise InputError(
                f"{self._key}: Apprise no longer has {scheme}://; use {_RENAMED[scheme]}://"
                if scheme in _RENAMED
                else f"{self._key}: not a URL that Apprise knows, such as mailto:// or json://, "
                "or a part of it is missing or wrong; compare it with Apprise's page on the service"
            )
        services: list[Any] = list(loaded)
        for service in services:
            service.retry = 0
            if "rto=" not in self._url:
                service.socket_read_timeout = max(service.socket_read_timeout, _READ_TIMEOUT_S)
        return services
