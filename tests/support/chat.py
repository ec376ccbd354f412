"""A stand-in for a chat service on loopback, which speaks Apprise's JSON and Telegram's bot API."""

import contextlib
import http.server
import json
import threading
import time
from typing import NamedTuple

from presswatch._model.records import Alarm, rfc3339


class Post(NamedTuple):
    to: str
    text: str
    status: int
    at_s: float


class Chat(contextlib.AbstractContextManager):
    """`answer(to, text)` gives the status. It may wait for `closed`, to hang."""

    def __init__(self, answer=lambda to, text: 200, limit=4096):
        self.answer, self.posts, self.closed = answer, [], threading.Event()
        chat = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                to = str(body.get("chat_id", self.path))
                text = body.get("text") or f"{body['title']}\n{body['message']}"
                status = 400 if len(text) > limit else chat.answer(to, text)
                chat.posts.append(Post(to, text, status, time.monotonic()))
                with contextlib.suppress(OSError):
                    self.send_response(status)
                    self.send_header("Location", "/login")
                    self.end_headers()
                    self.wfile.write(b"{}")

            def do_GET(self):
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"json://{self.address}"
        threading.Thread(target=self._server.serve_forever, args=[0.05]).start()

    def taken(self, words=""):
        return [post for post in self.posts if post.status == 200 and words in post.text]

    def __exit__(self, *_):
        self.closed.set()
        self._server.shutdown()
        self._server.server_close()


def alarm(press, code="signal_lost", change="raised", message=None):
    at = rfc3339(time.time())
    return Alarm(
        id=f"{press}-{code}-{change}",
        press=press,
        code=code,
        severity="critical" if code in ("safety_distance", "top_overrun") else "high",
        active=change == "raised",
        acknowledged=False,
        at=at,
        raised_at=at,
        message=message or f"No signal: no reply from the PLC of {press} & its <gateway>. " * 2,
        change=change,
        details={},
    )
