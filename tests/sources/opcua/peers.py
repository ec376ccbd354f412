"""asyncua's server as a PLC that can misbehave, and a monitor to follow it."""

import asyncio
import contextlib
import time
from datetime import UTC, datetime

from asyncua import Server, ua
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from presswatch._app.service.live import LivePress
from presswatch._core.press_watch import PressWatch
from presswatch._model.settings.press import Press
from presswatch._sources.opcua.link import OpcUaLink
from presswatch._sources.polling import follow
from presswatch._util.tasks import end_tasks
from tests.support.presses import merged, press_table
from tests.support.processes import free_port
from tests.support.sampling import records

URI = "urn:plant:plc"


def node(name, **options):
    return {"node": f"nsu={URI};s={name}", **options}


def opc_press(url="opc.tcp://127.0.0.1:4840", encoder=None, strokes_per_minute=60, **source):
    signals = {"position": node("Crank"), "brake": node("Brake")}
    table = press_table(source=None, encoder=encoder or {}, strokes_per_minute=strokes_per_minute)
    return Press.model_validate(
        table | {"source": merged({"url": url, "signals": signals}, source)}
    )


def write_certificate(folder, name):
    """The paths of its certificate as DER, and of its key. A PEM copy lies beside them."""
    key, uri = cert_gen.generate_private_key(), f"urn:test:{name}"
    certificate = cert_gen.generate_self_signed_app_certificate(
        key,
        name,
        {},
        [x509.UniformResourceIdentifier(uri), x509.DNSName("127.0.0.1")],
        [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH],
    )
    (folder / f"{name}.der").write_bytes(certificate.public_bytes(Encoding.DER))
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(Encoding.PEM))
    (folder / f"{name}-key.pem").write_bytes(cert_gen.dump_private_key_as_pem(key))
    return str(folder / f"{name}.der"), str(folder / f"{name}-key.pem")


async def until(condition):
    """Its first true value. The limit only ends a test that hangs."""
    async with asyncio.timeout(30):
        while not (value := condition()):
            await asyncio.sleep(0.01)
    return value


def assert_bounds_hold(record, stroke):
    assert record.stop_time_low_ms <= stroke.stop_ms <= record.stop_time_high_ms


class Plc:
    def __init__(self):
        self.port = free_port()
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.skew_s, self.server = 0.0, None

    async def start(self, namespaces=(URI,)):
        self.server = server = Server()
        await server.init()
        server.set_endpoint(self.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        for uri in namespaces:
            index = await server.register_namespace(uri)
            first = 0 if uri == URI else 999
            values = {"Crank": first, "Brake": False, "Beat": 0, "Text": "x", "Buffer": [0]}
            for name, value in values.items():
                kind = ua.VariantType.UInt16 if name == "Buffer" else None
                await server.nodes.objects.add_variable(ua.NodeId(name, index), name, value, kind)
        self._index = await server.get_namespace_index(URI)
        await server.start()
        return self

    async def stop(self):
        if server := self.server:
            self.server = None
            # Its stop would wait out the second between two ticks of its clock.
            await end_tasks([server.iserver.time_task])
            server.iserver.time_task = None
            await server.stop()

    @property
    def subscriptions(self):
        return list(self.server.iserver.subscription_service.subscriptions.values())

    async def write(self, name, value, at_s=None, *, status=0, stamped=True):
        stamp = datetime.fromtimestamp((at_s or time.time()) + self.skew_s, UTC)
        variant = ua.Variant(value, ua.VariantType.UInt16 if name == "Buffer" else None)
        await self.server.iserver.aspace.write_attribute_value(
            ua.NodeId(name, self._index),
            ua.AttributeIds.Value,
            ua.DataValue(variant, ua.StatusCode(status), stamp if stamped else None),
        )

    async def play(self, stroke, before_scan=None, **options):
        """In real time, up to the standstill. Returns the Unix time of the command."""
        start_s, columns = time.time(), stroke.columns()
        for time_ms, position, brake in zip(*(c.tolist() for c in columns.values()), strict=True):
            if time_ms > stroke.command_ms + stroke.stop_ms + stroke.period_ms:
                break
            at_s = start_s + time_ms / 1000
            if at_s > time.time():
                await asyncio.sleep(at_s - time.time())
            if before_scan:
                await before_scan(time_ms)
            await self.write("Crank", int(position), at_s, **options)
            await self.write("Brake", brake, at_s, **options)
        return start_s + stroke.command_ms / 1000


class Monitor(LivePress):
    """The live service's sink, which also keeps what it was given."""

    def __init__(self, press):
        self.events, self.positions, self.problems, self.notes = [], [], [], {}
        self.interrupts = 0
        super().__init__(PressWatch(press), self.events.extend)

    def samples(self, samples, alive_s):
        self.positions += samples.columns["position"].tolist()
        super().samples(samples, alive_s)

    def interrupt(self):
        self.interrupts += 1
        super().interrupt()

    def problem(self, cause):
        self.problems.append(cause)
        super().problem(cause)

    def note(self, key, text):
        self.notes[key] = text
        super().note(key, text)

    async def reaches(self, state):
        await until(lambda: self.check() or self.watch.link.state == state)

    async def stop_record(self, wanted=None):
        return await until(lambda: next(filter(wanted, records(self.events)), None))

    async def complains(self, text):
        await until(lambda: any(text in problem for problem in self.problems))


@contextlib.asynccontextmanager
async def following(url, *, up=True, **source):
    monitor = Monitor(opc_press(url, **source))
    task = asyncio.create_task(follow(OpcUaLink(monitor.source, {}), monitor))
    try:
        if up:
            await monitor.reaches("up")
        yield monitor
    finally:
        await end_tasks([task])
        if not task.cancelled():
            task.result()
