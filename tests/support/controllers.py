"""Other people's Siemens and Rockwell servers, and a relay that stands between one and a client."""

import asyncio
import contextlib
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from presswatch._sources.link import LinkError
from presswatch._util.tasks import end_tasks
from tests.support.processes import free_port


class Controller(contextlib.AbstractContextManager):
    """A server in a process of its own."""

    scheme = server = None

    def __init__(self, areas):
        self.port = free_port()
        self.url = f"{self.scheme}://127.0.0.1:{self.port}"
        program = Path(__file__).with_name("controller_server.py")
        command = [sys.executable, "-P", program, self.server, str(self.port), json.dumps(areas)]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)
        self.call("set_running", True)

    def call(self, method, *arguments):
        print(json.dumps([method, *arguments]), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def __exit__(self, *_):
        with self._process:
            self._process.kill()


class Siemens(Controller):
    scheme, server, header_size = "s7", "snap7", 4

    @staticmethod
    def frame_size(header):
        return int.from_bytes(header[2:])

    @staticmethod
    def as_small_cpu(request):
        """Has the server settle for messages of 240 bytes, as an S7-300 does."""
        is_set_up = len(request) == 25 and request[17] == 0xF0
        return request[:-2] + (240).to_bytes(2) if is_set_up else request

    def put_words(self, area, words):
        self.call("put", area, 0, np.array(words, ">u2").tobytes().hex())

    def words(self, area, count):
        return np.frombuffer(bytes.fromhex(self.call("get", area, 0, 2 * count)), ">u2").tolist()


class Rockwell(Controller):
    scheme, server, header_size = "enip", "cpppo", 24

    @staticmethod
    def frame_size(header):
        return 24 + int.from_bytes(header[2:4], "little")

    def put_words(self, tag, words):
        self.call("put", tag, 0, np.array(words, np.uint16).view(np.int16).tolist())

    def words(self, tag, count):
        return [word & 0xFFFF for word in self.call("get", tag, 0, count)]


class Relay(contextlib.AbstractAsyncContextManager):
    """Passes each request through `on_request`, and each reply through `on_reply`.

    After a reply that `on_reply` has changed, it closes the connection if `hangs_up`.
    """

    def __init__(self, controller, on_request=lambda request: request):
        self._controller, self._tasks = controller, []
        self.on_request, self.on_reply = on_request, lambda reply: reply
        self.hangs_up, self.sockets = False, 0

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.url = (
            f"{self._controller.scheme}://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        )
        return self

    async def __aexit__(self, *_):
        self._server.close()
        await end_tasks(self._tasks)

    async def _serve(self, requests, to_client):
        self.sockets += 1
        self._tasks.append(asyncio.current_task())
        with (
            contextlib.closing(to_client),
            contextlib.suppress(EOFError, OSError, asyncio.CancelledError),
        ):
            replies, to_server = await asyncio.open_connection("127.0.0.1", self._controller.port)
            with contextlib.closing(to_server):
                while True:
                    request = await self._frame(requests)
                    to_server.write(self.on_request(request))
                    reply = await self._frame(replies)
                    to_client.write(sent := self.on_reply(reply))
                    if self.hangs_up and sent != reply:
                        return

    async def _frame(self, reader):
        header = await reader.readexactly(self._controller.header_size)
        return header + await reader.readexactly(self._controller.frame_size(header) - len(header))


def fed_relay(controller, area, words):
    """A relay that puts `words()` into the server's memory just before each request."""

    def on_request(request):
        controller.put_words(area, words())
        return Siemens.as_small_cpu(request) if isinstance(controller, Siemens) else request

    return Relay(controller, on_request)


async def poll(link):
    """The signals, read as the poller does."""
    try:
        async with link.turn:
            await link.connect()
            return await link.read()
    except LinkError:
        await link.close()
        raise
