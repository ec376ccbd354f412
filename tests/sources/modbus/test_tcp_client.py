"""Modbus TCP's framing, however the network cuts it."""

import asyncio
import struct

import pytest

from presswatch._sources.modbus.clients import TcpClient
from tests.support.presses import press

PDU = bytes([3, 2, 0, 7])


def frame(number=1, protocol=0, unit=1, pdu=PDU, length=None):
    return struct.pack(">HHHB", number, protocol, length or len(pdu) + 1, unit) + pdu


async def ask(*pieces, patience_s=30):
    async def serve(reader, writer):
        assert await reader.readexactly(12) == frame(pdu=bytes([3, 0, 9, 0, 1]))
        for piece in pieces:
            writer.write(piece)
            await asyncio.sleep(0.002)
        await asyncio.gather(reader.read(), return_exceptions=True)
        writer.close()
        served.set()

    served = asyncio.Event()
    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        url = f"modbus-tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        client = TcpClient(press(source={"url": url}).source)
        await client.connect()
        try:
            return await client.ask(1, 3, 9, 1, patience_s)
        finally:
            client.close()
            await served.wait()


async def test_a_reply_in_single_bytes():
    assert await ask(*(bytes([byte]) for byte in frame())) == PDU


@pytest.mark.parametrize("other", [{"number": 2}, {"unit": 2}])
async def test_a_reply_to_another_request_is_passed_over(other):
    assert await ask(frame(pdu=bytes([3, 2, 0, 8]), **other) + frame()) == PDU


@pytest.mark.parametrize("wrong", [frame(protocol=1), frame(length=255), b"HTTP/1.1 400\r\n"])
async def test_what_is_not_modbus_ends_the_connection(wrong):
    with pytest.raises(ConnectionError):
        await ask(wrong)


async def test_half_a_reply_is_no_reply():
    with pytest.raises(TimeoutError):
        await ask(frame()[:-1], patience_s=0.1)
