"""Serves each press's figures, read-only, as OPC UA variables."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Sequence

from asyncua import ua
from asyncua.server.server import Server
from asyncua.ua.status_codes import StatusCodes

from presswatch._model.records import PressStatus
from presswatch._outputs.hmi import figures
from presswatch._util.tasks import end_tasks

NAMESPACE = "urn:presswatch:monitor"
_PERIOD_S = 0.5


@contextlib.asynccontextmanager
async def serving_opcua(
    host: str, port: int, statuses: Sequence[Callable[[], PressStatus]], beat: Callable[[], int]
) -> AsyncIterator[None]:
    """Raises OSError if it cannot listen."""
    server = Server()
    await server.init()
    server.set_endpoint(f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port}")
    server.set_server_name("presswatch (advisory)")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    # With no other kind of login, nobody can be the library's administrator.
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    server.allow_remote_admin(False)
    index = await server.register_namespace(NAMESPACE)

    def node_id(name: str) -> ua.NodeId:
        return ua.NodeId(ua.String(name), ua.Int16(index))

    for status in (status() for status in statuses):
        press = await server.nodes.objects.add_object(
            node_id(status.id), ua.QualifiedName(status.id, index)
        )
        for name in figures(status, 0):
            await press.add_variable(
                node_id(f"{status.id}.{name}"), ua.QualifiedName(name, index), 0.0
            )

    async def refresh() -> None:
        for status in (status() for status in statuses):
            for name, value in figures(status, beat()).items():
                await server.write_attribute_value(node_id(f"{status.id}.{name}"), _data(value))

    async def keep_fresh() -> None:
        while True:
            await asyncio.sleep(_PERIOD_S)
            await refresh()

    await refresh()
    async with server:
        task = asyncio.create_task(keep_fresh())
        try:
            yield
        finally:
            await end_tasks([task])


def _data(value: float | None) -> ua.DataValue:
    if value is None:
        return ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(StatusCodes.BadNoData)))
    return ua.DataValue(ua.Variant(float(value), ua.VariantType.Double))
