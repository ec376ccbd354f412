"""Real programs on free loopback ports."""

import atexit
import contextlib
import getpass
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time

import httpx2
import paho.mqtt.client as paho
import pytest
import tomli_w

from tests.support.presses import merged, press_table

PRESSWATCH = [sys.executable, "-m", "presswatch"]
_PORTS = iter(range(21_000, 32_000))


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    return path or pytest.skip(f"{name} is not installed")


def free_port():
    """A TCP port that stays free, though its server starts late, restarts or never starts.

    It lies below the range from which the system gives ports to clients and to `port = 0`. Holding
    the UDP port of the same number tells other test processes that it is taken.
    """
    for port in _PORTS:
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(("127.0.0.1", port))
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            claim.close()
        else:
            atexit.register(claim.close)
            return port
    raise AssertionError("no port is free")


def wait_for(condition, timeout_s=90):
    """Its first true value. The limit only ends a test that hangs; it measures nothing."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "gave up waiting"
        time.sleep(0.1)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def cli(*args, **options):
    command = [*PRESSWATCH, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


class Process(contextlib.AbstractContextManager):
    """A program that can be stopped and started again, with its output in a file."""

    def __init__(self, command, log_path, **options):
        self._command, self._options = list(map(str, command)), options
        self.log_path, self.process = log_path, None

    @property
    def log(self):
        return self.log_path.read_text()

    def spawn(self):
        with self.log_path.open("ab") as log:
            return subprocess.Popen(self._command, stdout=log, stderr=log, **self._options)

    def start(self):
        self.process = self.spawn()
        try:
            wait_for(lambda: self.process.poll() is not None or self.ready())
            assert self.process.poll() is None, self.log
        except BaseException:
            self.stop(signal.SIGKILL)
            raise
        return self

    def ready(self):
        return True

    def stop(self, number=signal.SIGTERM):
        if self.process and self.process.poll() is None:
            self.process.send_signal(number)
            try:
                self.process.wait(60)
            finally:
                self.process.kill()
                self.process.wait()
        return self.process and self.process.returncode

    def __exit__(self, *_):
        self.stop()


class Mosquitto(Process):
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        path = folder / "mosquitto.conf"
        path.write_text(
            f"user {getpass.getuser()}\nset_tcp_nodelay true\nmax_queued_messages 100000\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )
        super().__init__([program("mosquitto"), "-c", path], folder / "mosquitto.log")

    def ready(self):
        return listening(self.port)


class Simulator(Process):
    """Its presses share one port, as units 1, 2, ..., but for those given `port = 0`."""

    def __init__(self, folder, *presses, flags=()):
        self.port, self._count = free_port(), len(presses or [{}])
        self.url = f"modbus-tcp://127.0.0.1:{self.port}"
        self._truth = folder / "truth.jsonl"
        tables = [
            merged({"port": self.port, "unit": unit, "operator": {"dwell_ms": 400}}, press)
            for unit, press in enumerate(presses or [{}], 1)
        ]
        path = folder / "simulator.toml"
        path.write_text(tomli_w.dumps({"press": tables}))
        command = [*PRESSWATCH, "simulate", path, "--truth", self._truth, *flags]
        super().__init__(command, folder / "simulator.log")

    def ready(self):
        # It prints each address when all are open.
        return len(self.urls()) == self._count and listening(
            int(self.urls().popitem()[1].split(":")[2])
        )

    def urls(self):
        return dict(re.findall(r"^(\S+): (modbus-tcp://\S+)", self.log, re.MULTILINE))

    def truths(self):
        return [json.loads(line) for line in self._truth.read_text().split("\n")[:-1]]


def write_config(folder, presses=None, **tables):
    path = folder / "plant.toml"
    config = {"name": "line-1", "http": {"port": 0}, "press": presses or [press_table()]}
    path.write_text(tomli_w.dumps(merged(config, tables)), encoding="utf-8")
    return path


class Service(Process):
    def __init__(self, folder, presses, *, env=None, launcher=PRESSWATCH, **tables):
        folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.config = write_config(folder, presses, **merged({"http": {"port": self.port}}, tables))
        command = [*launcher, "run", self.config]
        super().__init__(command, folder / "service.log", env=os.environ | (env or {}))

    def ready(self):
        return listening(self.port) and self.request("GET", "/healthz").is_success

    def request(self, method, path, **options):
        return httpx2.request(
            method, self.url + path, timeout=90, trust_env=False, verify=False, **options
        )

    def items(self, path):
        return self.request("GET", f"/api/v1/{path}").raise_for_status().json()["items"]

    def status(self, press="p1"):
        return next(status for status in self.items("presses") if status["id"] == press)

    def stops(self, press="p1"):
        return self.items(f"presses/{press}/stops?limit=1000")


class Subscriber(contextlib.AbstractContextManager):
    """Keeps each message, with its Unix time of arrival in `heard_s`."""

    def __init__(self, port, prepare=lambda client: None, topic="#"):
        self.messages, self.subscribed = [], []
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        prepare(client)
        client.reconnect_delay_set(0.05, 0.05)
        client.on_connect = lambda *_: client.subscribe(topic, qos=1)
        client.on_subscribe = lambda *_: self.subscribed.append(True)
        client.on_message = lambda _client, _data, message: self._keep(message)
        client.connect("127.0.0.1", port)
        client.loop_start()
        wait_for(lambda: self.subscribed)

    def _keep(self, message):
        extra = {"heard_s": time.time(), "retained": bool(message.retain), "qos": message.qos}
        self.messages.append((message.topic, json.loads(message.payload) | extra))

    def on(self, pattern):
        return [body for topic, body in self.messages if re.fullmatch(pattern, topic)]

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        # The client closes its wake-up sockets only when it is collected.
        self._client.on_subscribe = self._client.on_connect = self._client.on_message = (
            self._client
        ) = None
