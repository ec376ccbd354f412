"""The broker that the settings name, and how to connect with the most that it allows."""

import socket
import ssl
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import aiomqtt

from presswatch._model.settings.monitor import Mqtt
from presswatch._outputs import mqtt_advice
from presswatch._outputs.delivery import Health
from presswatch._outputs.mqtt_client import Client, UnansweredError
from presswatch._util.errors import InputError

_KEEPALIVE_S = 5
# MQTT 5, 3.2.2.2. paho gives the refusals of 3.1.1 the same numbers.
_OLD_PROTOCOL = (0x81, 0x82, 0x84)
_NO_RETAIN, _NO_QOS = 0x9A, 0x9B


class Terms(NamedTuple):
    """What a connection uses of MQTT."""

    version_5: bool = True
    qos: int = 1
    retain: bool = True


# MQTT 3.1.1 has no way to refuse a will's QoS or retain flag but to close the connection.
_GUESSES = [Terms(False, qos, retain) for qos in (1, 0) for retain in (True, False)]


class Broker:
    def __init__(self, settings: Mqtt) -> None:
        url = urlsplit(settings.url)
        self._tls = _tls_context(settings) if url.scheme == "mqtts" else None
        self.host, self._port = str(url.hostname), url.port or (8883 if self._tls else 1883)
        self.prefix = settings.prefix
        self._username = settings.username or unquote(url.username or "") or None
        self._password = unquote(url.password or "") or None
        if settings.password:
            self._password = settings.password.reveal("mqtt.password")

    async def connect(self, identifier: str, will: tuple[str, str] | None) -> tuple[Client, Terms]:
        """`will` is a topic and a body. Raises `MqttError`."""
        client, terms, guessed = await self._negotiate(identifier, will)
        if guessed:
            # A broker that was only starting up closes connections too, so ask once more.
            await client.close()
            client.abort()
            client, terms, _ = await self._negotiate(identifier, will)
        qos = min(terms.qos, client.granted.get("MaximumQoS", 1))
        retain = terms.retain and bool(client.granted.get("RetainAvailable", 1))
        return client, terms._replace(qos=qos, retain=retain)

    def failure(self, error: aiomqtt.MqttError) -> Health:
        return mqtt_advice.no_connection(f"{self.host}:{self._port}", error)

    async def _negotiate(
        self, identifier: str, will: tuple[str, str] | None
    ) -> tuple[Client, Terms, bool]:
        terms, guessed = Terms(), False
        while True:
            client = self._client(identifier, will, terms)
            try:
                await client.open()
            except aiomqtt.MqttError as error:
                if not (lesser := _lesser(terms, error)):
                    raise
                terms, guessed = lesser, guessed or not isinstance(error, aiomqtt.MqttCodeError)
            else:
                return client, terms, guessed

    def _client(self, identifier: str, will: tuple[str, str] | None, terms: Terms) -> Client:
        versions = aiomqtt.ProtocolVersion
        return Client(
            self.host,
            self._port,
            protocol=versions.V5 if terms.version_5 else versions.V311,
            identifier=identifier,
            username=self._username,
            password=self._password,
            tls_context=self._tls,
            will=will and aiomqtt.Will(*will, qos=terms.qos, retain=terms.retain),
            keepalive=_KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )


def _lesser(terms: Terms, error: aiomqtt.MqttError) -> Terms | None:
    """What to try after this refusal, if asking for less could help."""
    code, closed = mqtt_advice.code_of(error), isinstance(error, UnansweredError)
    if code == _NO_RETAIN and terms.retain:
        return terms._replace(retain=False)
    if code == _NO_QOS and terms.qos:
        return terms._replace(qos=0)
    if terms.version_5:
        silent = isinstance(error.__context__, TimeoutError)
        return _GUESSES[0] if closed or silent or code in _OLD_PROTOCOL else None
    return _GUESSES[_GUESSES.index(terms) + 1] if closed and terms != _GUESSES[-1] else None


class _TlsSocket(ssl.SSLSocket):
    """Closes itself after a failed handshake, which paho leaves to the garbage collector."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls_context(settings: Mqtt) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        key = "cert_file"
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        raise InputError(f"mqtt.{key}: not usable as unencrypted PEM: {error}") from None
    context.sslsocket_class = _TlsSocket
    if settings.strict_certificates:
        context.verify_flags |= ssl.VERIFY_X509_STRICT
    elif settings.strict_certificates is False:
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
