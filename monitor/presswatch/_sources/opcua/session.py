"""One session with a server. Nothing is carried over to the next, least of all a node's id."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import dataclass, replace
from urllib.parse import unquote, urlsplit

from asyncua import ua
from asyncua.client.client import Client
from asyncua.client.ua_client import UaClientState
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.uaerrors import UaStatusCodeError

from presswatch._model.settings.signal import Place
from presswatch._model.settings.source import Source
from presswatch._sources.link import LinkError
from presswatch._sources.opcua.credentials import Credentials
from presswatch._sources.opcua.structures import Layout, decoded, read_layout
from presswatch._util.translation import Phrase

SERVER_TIME = "the server's time"

_DEFAULT_PORT = 4840
_SESSION_TIMEOUT_MS = 10_000
_SET_UP_S = 3.0
_GOODBYE_S = 0.4
"""Less than `end_tasks` waits before it cancels again."""
_PUBLISH_MS = 20.0
_QUEUE_SIZE = 5000


class UnsuitableError(Exception):
    """This way of getting values cannot time a stop, though a plainer one may."""


@dataclass(frozen=True, slots=True)
class Grant:
    """What the server has granted for one monitored item."""

    sampling_ms: float
    queue_size: int
    publishing_ms: float
    keep_alive_ms: float
    """The longest time between two messages, when nothing changes."""


@contextlib.contextmanager
def asking(what: str) -> Iterator[None]:
    """Turns the library's errors into a LinkError that starts with `what`."""
    try:
        yield
    except Exception as error:
        # The library raises many kinds, plain Exception among them.
        cause = str(error)[:200] or type(error).__name__
        if isinstance(error, TimeoutError):
            cause = "the server does not answer"
        elif isinstance(error, UaStatusCodeError):
            cause = ua.StatusCode(error.code).name
        raise LinkError(Phrase("{what}: {cause}", what=what, cause=cause)) from None


class Session:
    def __init__(self, source: Source, client: Client, namespaces: list[str]) -> None:
        self._client, self._reply_s = client, source.reply_ms / 1000
        places = source.signals.named() | ({"buffer": source.buffer} if source.buffer else {})
        self._nodes = {
            name: resolve(name, str(place.node), namespaces) for name, place in places.items()
        }
        self._namespaces = namespaces
        self._in_structures = [name for name, s in source.signals.named().items() if s.member]
        self._layouts: dict[str, Layout] = {}
        self._subscriptions: list[int] = []
        self.watched = [*self._nodes, SERVER_TIME]
        """The names in a subscription, by their client handles."""

    @property
    def is_open(self) -> bool:
        return self._client.uaclient.state is UaClientState.CONNECTED

    async def read_layouts(self) -> None:
        known: dict[ua.NodeId, Layout] = {}
        for name in self._in_structures:
            with asking(f"{name}: cannot read its structure (try the member's own node)"):
                data_type = await self._client.get_node(self._nodes[name]).read_data_type()
                self._layouts[name] = await read_layout(self._client, data_type, known)

    def decoded(self, name: str, value: ua.DataValue) -> ua.DataValue:
        """With its structures as dicts."""
        if name not in self._layouts or value.Value is None:
            return value
        content = decoded(value.Value.Value, self._layouts[name])
        return replace(value, Value=ua.Variant(content, ua.VariantType.ExtensionObject))

    async def read(self) -> dict[str, ua.DataValue]:
        request = ua.ReadParameters(
            MaxAge=0,
            TimestampsToReturn=ua.TimestampsToReturn.Source,
            NodesToRead=[value_of(node) for node in self._nodes.values()],
        )
        with asking("a read failed"):
            async with asyncio.timeout(self._reply_s):
                values = await self._client.uaclient.read(request)
            named = zip(self._nodes, values, strict=True)
            return {name: self.decoded(name, value) for name, value in named}

    async def write(self, place: Place, value: int) -> None:
        """In whatever type the node has. A Boolean gets the value's lowest bit."""
        node = self._client.get_node(resolve("permit", str(place.node), self._namespaces))
        with asking(f"a write to {place.node} failed"):
            async with asyncio.timeout(self._reply_s):
                kind = (await node.read_data_value()).Value.VariantType  # type: ignore[union-attr]
                content = bool(value & 1) if kind is ua.VariantType.Boolean else value
                # With no timestamp, which most PLCs refuse to be given.
                data = ua.DataValue(ua.Variant(content, kind))
                await node.write_attribute(AttributeIds.Value, data)

    async def subscribe(self, handler: Callable[[ua.PublishResult], None]) -> dict[str, Grant]:
        """Asks for every change, and for a message at each interval even if there is none."""
        request = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=_PUBLISH_MS,
            RequestedLifetimeCount=int(_SESSION_TIMEOUT_MS / _PUBLISH_MS),
            RequestedMaxKeepAliveCount=1,
            MaxNotificationsPerPublish=0,
            PublishingEnabled=True,
        )
        nodes = [*self._nodes.values(), ua.NodeId.from_string("i=2258")]
        items = [
            ua.MonitoredItemCreateRequest(
                ItemToMonitor=value_of(node),
                MonitoringMode=ua.MonitoringMode.Reporting,
                RequestedParameters=ua.MonitoringParameters(
                    ClientHandle=handle,
                    SamplingInterval=250 if self.watched[handle] == SERVER_TIME else 0,
                    QueueSize=_QUEUE_SIZE,
                    DiscardOldest=True,
                ),
            )
            for handle, node in enumerate(nodes)
        ]
        try:
            with asking("the server refuses a subscription"):
                created = await self._client.uaclient.create_subscription(request, handler)
                self._subscriptions.append(created.SubscriptionId)
                results = await self._client.uaclient.create_monitored_items(
                    ua.CreateMonitoredItemsParameters(
                        created.SubscriptionId, ua.TimestampsToReturn.Both, items
                    )
                )
                named = dict(zip(self.watched, results, strict=True))
        except LinkError as error:
            raise UnsuitableError(str(error)) from None
        for name, result in named.items():
            if result.StatusCode.name.startswith("BadNodeId") and name != SERVER_TIME:
                raise LinkError(f"{name}: {result.StatusCode.name}; check its node")
            if not result.StatusCode.is_good() and name != SERVER_TIME:
                raise UnsuitableError(f"the server will not watch {name}: {result.StatusCode.name}")
        publishing_ms = created.RevisedPublishingInterval
        keep_alive_ms = publishing_ms * max(1, created.RevisedMaxKeepAliveCount)
        return {
            name: Grant(
                result.RevisedSamplingInterval,
                max(1, result.RevisedQueueSize),
                publishing_ms,
                keep_alive_ms,
            )
            for name, result in named.items()
            if result.StatusCode.is_good()
        }

    async def unsubscribe(self) -> None:
        if self._subscriptions:
            with asking("the subscription could not be ended"):
                await self._client.uaclient.delete_subscriptions(self._subscriptions)


@contextlib.asynccontextmanager
async def open_session(source: Source, credentials: Credentials) -> AsyncIterator[Session]:
    async with open_client(source, credentials) as (client, namespaces):
        session = Session(source, client, namespaces)
        await session.read_layouts()
        yield session


@contextlib.asynccontextmanager
async def open_client(
    source: Source, credentials: Credentials
) -> AsyncIterator[tuple[Client, list[str]]]:
    """A connected client, and the server's namespaces."""
    url = urlsplit(source.url)
    if url.port is None:
        url = url._replace(netloc=f"{url.netloc.rstrip(':')}:{_DEFAULT_PORT}")
    timeout_s = max(_SET_UP_S, source.reply_ms / 1000)
    # The library neither supervises nor reconnects: it would reuse stale node ids.
    client = Client(url.geturl(), timeout_s, watchdog_intervall=3600, auto_reconnect=False)
    client.name = client.description = "presswatch"
    client.application_uri = client.product_uri = "urn:presswatch"
    client.session_timeout = _SESSION_TIMEOUT_MS
    credentials.apply(client)
    try:
        hint = " (each side must trust the other's certificate)" if credentials.keys else ""
        with asking(Phrase("cannot connect to {where}", where=url.netloc + hint)):
            await client.connect()
            namespaces = list(await client.get_namespace_array())
        yield client, namespaces
    finally:
        await _close(client)


async def _close(client: Client) -> None:
    protocol = client.uaclient.protocol
    # In a task of its own, because the library swallows a cancel while it disconnects.
    goodbye = asyncio.create_task(client.disconnect())
    try:
        await asyncio.wait([goodbye], timeout=_GOODBYE_S)
    finally:
        if protocol and protocol.transport:
            protocol.transport.abort()
        goodbye.cancel()


def resolve(name: str, node: str, namespaces: list[str]) -> ua.NodeId:
    if node.startswith("nsu="):
        uri, identifier = node.removeprefix("nsu=").split(";", 1)
        uri = uri if uri in namespaces else unquote(uri)
        if uri not in namespaces:
            known = ", ".join(map(str, namespaces))[:500]
            raise LinkError(f"{name}: the server has no namespace {uri}, only {known}")
        index = namespaces.index(uri)
    elif node.startswith("ns="):
        number, identifier = node.removeprefix("ns=").split(";", 1)
        index = int(number)
    else:
        index, identifier = 0, node
    with asking(f"{name}: its node is not a valid id"):
        if identifier.startswith("s="):
            # The library's parser would split the name at a semicolon.
            return ua.NodeId(ua.String(identifier[2:]), ua.Int16(index))
        return ua.NodeId.from_string(f"ns={index};{identifier}")


def value_of(node: ua.NodeId) -> ua.ReadValueId:
    return ua.ReadValueId(NodeId=node, AttributeId=AttributeIds.Value)
