"""Mosquitto with an ACL that changes, and a front that makes it a broker of MQTT 3.1.1 alone."""

import contextlib
import signal
import socket
import socketserver
import threading

from tests.support.processes import Mosquitto, Subscriber, free_port, wait_for

ALL = "topic readwrite #"


class GuardedMosquitto(Mosquitto):
    """The ACL binds clients with no name. The user `witness` may always read."""

    def __init__(self, folder, rules=ALL, settings=""):
        self._acl = folder / "acl"
        self._write(rules)
        super().__init__(folder, f"allow_anonymous true\nacl_file {self._acl}\n{settings}")

    def allow(self, rules):
        reloads = self.log.count("Reloading config")
        self._write(rules)
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.log.count("Reloading config") > reloads)

    def witness(self):
        return Subscriber(self.port, lambda client: client.username_pw_set("witness"))

    def _write(self, rules):
        self._acl.write_text(f"{rules}\nuser witness\ntopic read #\n")


class _Server(socketserver.ThreadingTCPServer):
    # A free port may still have closed connections in TIME_WAIT.
    allow_reuse_address = True


@contextlib.contextmanager
def only_311(port, *, answers=True, hangs_up_at=lambda packet: False):
    """The URL of a front for that port, which refuses MQTT 5, with a CONNACK if it `answers`."""

    class Front(socketserver.StreamRequestHandler):
        disable_nagle_algorithm = True

        def handle(self):
            with contextlib.suppress(OSError, IndexError):
                connect = self.packet()
                if b"MQTT\x05" in connect:
                    self.wfile.write(b"\x20\x02\x00\x01" * answers)
                    return
                with socket.create_connection(("127.0.0.1", port)) as broker:
                    broker.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    back = threading.Thread(target=self.pass_back, args=[broker])
                    back.start()
                    try:
                        broker.sendall(connect)
                        while not hangs_up_at(packet := self.packet()):
                            broker.sendall(packet)
                    finally:
                        broker.shutdown(socket.SHUT_WR)
                        back.join()

        def packet(self):
            head = self.rfile.read(2)
            while head[-1] & 0x80:
                head += bytes([self.rfile.read(1)[0]])
            size = sum((byte & 0x7F) << 7 * n for n, byte in enumerate(head[1:]))
            return head + self.rfile.read(size)

        def pass_back(self, broker):
            with contextlib.suppress(OSError):
                while data := broker.recv(65536):
                    self.connection.sendall(data)
            with contextlib.suppress(OSError):
                self.connection.shutdown(socket.SHUT_RDWR)

    with _Server(("127.0.0.1", free_port()), Front) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield f"mqtt://127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
