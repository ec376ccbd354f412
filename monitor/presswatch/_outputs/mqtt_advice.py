"""The cause and the mend of each trouble with a broker."""

import ssl

import aiomqtt

from presswatch._outputs.delivery import Health
from presswatch._util.translation import Phrase

_BAD_LOGIN = (0x85, 0x86, 0x87, 0x8A, 0x8C)
# OpenSSL's X509_V_ERR codes that only its strict check gives, and those for a wrong name.
_STRICT = (78, *range(80, 95))
_WRONG_NAME = (62, 64)


def code_of(error: aiomqtt.MqttError) -> int | None:
    return getattr(getattr(error, "rc", None), "value", None)


def no_connection(where: str, error: aiomqtt.MqttError) -> Health:
    cause = Phrase("no connection to {where}: {error}", where=where, error=str(error).rstrip("."))
    below = error.__context__
    if code_of(error) in _BAD_LOGIN:
        mend = Phrase("Check mqtt.username and mqtt.password, and that account at the broker.")
    elif not isinstance(below, ssl.SSLCertVerificationError):
        mend = Phrase("Check that the broker runs, and the scheme, host and port in mqtt.url.")
    elif below.verify_code in _STRICT:
        mend = Phrase(
            "The certificates fail the strict check that Python makes from 3.13 on. Issue them "
            "again, the authority's with keyUsage=critical,keyCertSign and the broker's with "
            "subjectAltName and authorityKeyIdentifier, or set mqtt.strict_certificates = false."
        )
    elif below.verify_code in _WRONG_NAME:
        mend = Phrase("Use a host in mqtt.url that the certificate's subjectAltName lists.")
    else:
        mend = Phrase(
            "Set mqtt.ca_file to the authority that signed the broker's certificate, and check "
            "that certificate's dates."
        )
    return Health("failing", cause, mend)


def name_clash(name: str) -> Health:
    cause = Phrase(
        "the broker keeps ending the connection, as it does when another monitor has the same "
        "name, {name}",
        name=name,
    )
    return Health("failing", cause, Phrase("Give each monitor its own name in its configuration."))


def refused(topic: str, reason: str, prefix: str) -> Health:
    cause = Phrase("the broker refuses {topic}: {reason}", topic=topic, reason=reason)
    return Health("failing", cause, _allow(prefix))


def dropped(topic: str, prefix: str) -> Health:
    cause = Phrase("the broker takes {topic} but does not pass it on", topic=topic)
    return Health("failing", cause, _allow(prefix))


def disconnects(topic: str, prefix: str) -> Health:
    cause = Phrase("the broker ends the connection when it is sent {topic}", topic=topic)
    return Health("failing", cause, _allow(prefix))


def too_large(topic: str, limit: int) -> Health:
    cause = Phrase("{topic} is larger than the broker's {limit} bytes", topic=topic, limit=limit)
    return Health("failing", cause, Phrase("Raise the broker's packet size limit to 64 kB."))


def working(prefix: str, *, proven: bool, qos: int, retain: bool) -> Health:
    """The health of a connection on which nothing fails, with all that is lost on it."""
    notes = []
    if not proven:
        cause = Phrase("nothing sent can be read back, as with a write-only account")
        notes.append((cause, _allow(prefix)))
    if not retain:
        cause = Phrase(
            "the broker retains nothing, so a subscriber that connects later misses standing alarms"
        )
        notes.append((cause, Phrase("Allow retained messages (retain_available in Mosquitto).")))
    if not qos:
        cause = Phrase("the broker allows only QoS 0, so a subscriber can miss a message")
        notes.append((cause, Phrase("Allow QoS 1 (max_qos in Mosquitto).")))
    if not notes:
        return Health("proven")
    cause, mend = notes[0]
    for next_cause, next_mend in notes[1:]:
        cause = Phrase("{one}; also, {other}", one=cause, other=next_cause)
        mend = Phrase("{one} Also: {other}", one=mend, other=next_mend)
    return Health("proven" if proven else "unproven", cause, mend)


def _allow(prefix: str) -> Phrase:
    return Phrase(
        "In the broker's ACL, let this account write and read {prefix}/#, and check its limits.",
        prefix=prefix,
    )
