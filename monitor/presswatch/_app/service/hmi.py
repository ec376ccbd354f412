"""Starts the servers that an HMI reads."""

import contextlib
import functools
import gc
from collections.abc import AsyncIterator

from presswatch._app.service.monitor import Monitor
from presswatch._util.errors import InputError


@contextlib.asynccontextmanager
async def serving_hmi(monitor: Monitor) -> AsyncIterator[None]:
    hmi = monitor.config.hmi
    statuses = [functools.partial(monitor.status, press_id) for press_id in monitor.runners]
    servers = {}
    if hmi.modbus_port:
        from presswatch._outputs.hmi_modbus import serving_modbus

        if len(statuses) > 247:
            raise InputError("hmi.modbus_port: Modbus has units for 247 presses at the most")
        servers["modbus_port"] = serving_modbus(hmi.host, hmi.modbus_port, statuses, monitor.beat)
    if hmi.opcua_port:
        from presswatch._outputs.hmi_opcua import serving_opcua

        servers["opcua_port"] = serving_opcua(hmi.host, hmi.opcua_port, statuses, monitor.beat)
    async with contextlib.AsyncExitStack() as stack:
        for key, server in servers.items():
            try:
                await stack.enter_async_context(server)
            except OSError:
                address = f"{hmi.host} port {getattr(hmi, key)}"
                raise InputError(f"hmi.{key}: cannot listen on {address}; choose another") from None
        if hmi.opcua_port:
            # A full collection over the server's address space would hold up sampling.
            gc.freeze()
        yield
