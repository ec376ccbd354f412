"""The whole file: the monitor, its broker, store and web server, and its presses."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PlainValidator, field_validator, model_validator

from presswatch._model.commands import Name
from presswatch._model.settings.base import File, Port, Table, split_url
from presswatch._model.settings.defaults import check_defaults, origin_of, with_defaults
from presswatch._model.settings.outputs import Display, Hmi, Notify
from presswatch._model.settings.press import Press
from presswatch._model.settings.secrets import Secret
from presswatch._model.settings.storage import Storage
from presswatch._util.errors import InputError
from presswatch._util.toml import load_toml


class FirstAccount(Table):
    name: Name
    password: Secret


class Http(Table):
    host: Annotated[str, Field(min_length=1, max_length=253)] = "127.0.0.1"
    port: Port = 8080
    host_names: list[str] = []
    public_view: bool = False
    cert_file: File | None = None
    key_file: File | None = None
    first_account: FirstAccount | None = None

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class Mqtt(Table):
    url: str
    prefix: str = "presswatch"
    username: str | None = None
    password: Secret | None = None
    ca_file: File | None = None
    cert_file: File | None = None
    key_file: File | None = None
    strict_certificates: bool | None = None

    @field_validator("url")
    @classmethod
    def _known_url(cls, url: str) -> str:
        split_url(url, ("mqtt", "mqtts"))
        return url

    @field_validator("prefix")
    @classmethod
    def _topic_safe(cls, prefix: str) -> str:
        if len(prefix) > 200 or not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", prefix):
            raise ValueError("should be words of letters, digits, '_', '-' or '.', joined by '/'")
        return prefix

    @model_validator(mode="after")
    def _complete(self) -> Self:
        parts = urlsplit(self.url)
        if self.password and not (self.username or parts.username):
            raise ValueError("a password needs a username")
        if (self.ca_file or self.cert_file) and parts.scheme != "mqtts":
            raise ValueError("certificates are for TLS, so start the url with mqtts://")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


class Log(Table):
    format: Literal["text", "json"] = "text"
    level: Literal["info", "warning", "error"] = "info"


def _one_topic_level(name: str) -> str:
    if not (0 < len(name.strip()) <= 100 and name.isprintable()) or set(name) & set("/+#"):
        raise ValueError("is part of MQTT topics, so use 1 to 100 characters but '/', '+' and '#'")
    return name


_DEFAULTS = PlainValidator(check_defaults, json_schema_input_type=dict[str, Any])


class Config(Table):
    name: Annotated[str, AfterValidator(_one_topic_level)] = "presswatch"
    http: Http = Http()
    mqtt: Mqtt | None = None
    storage: Storage = Field(default={}, validate_default=True)
    notify: Annotated[list[Notify], Field(max_length=50)] = []
    display: Display = Display()
    log: Log = Log()
    hmi: Hmi = Hmi()
    press: Annotated[list[Press], Field(min_length=1)]
    defaults: Annotated[Press | None, _DEFAULTS] = None
    """Only checked here, and then None. Each press already holds those that it takes."""

    @model_validator(mode="before")
    @classmethod
    def _presses_take_the_defaults(cls, data: Any) -> Any:
        return with_defaults(data)

    @field_validator("press")
    @classmethod
    def _ids_differ(cls, presses: list[Press]) -> list[Press]:
        seen: set[str] = set()
        for press in presses:
            if press.id in seen:
                raise ValueError(f'duplicate id "{press.id}"; give each press an id of its own')
            seen.add(press.id)
        return presses

    @field_validator("notify")
    @classmethod
    def _names_differ(cls, targets: list[Notify]) -> list[Notify]:
        if len({target.name for target in targets}) < len(targets):
            raise ValueError("give each target a name of its own")
        return targets

    def pick(self, press_id: str | None) -> Press:
        """The press that a command names, or the only one."""
        if press_id is None and len(self.press) == 1:
            return self.press[0]
        for press in self.press:
            if press.id == press_id:
                return press
        problem = "choose a press with --press" if press_id is None else f'no press "{press_id}"'
        raise InputError(f"{problem}; the file has {', '.join(p.id for p in self.press)}")


class OpenConfig(Config):
    """A file that may say `press = []`, as it does until set-up has added the first press."""

    press: list[Press]


class SensorlessConfig(Config):
    """A file whose crank presses need no [press.encoder], since none of theirs will be read."""

    @field_validator("press", mode="before")
    @classmethod
    def _any_encoder_will_do(cls, presses: Any) -> Any:
        if not isinstance(presses, list):
            return presses
        unread = {"encoder": {"counts_per_rev": 360}}
        return [
            unread | one if isinstance(one, dict) and one.get("kind") != "hydraulic" else one
            for one in presses
        ]


def load_open_config(path: Path) -> Config:
    return load_toml(path, OpenConfig, origin_of)


def load_config(path: Path, *, needs_encoder: bool = True) -> Config:
    return load_toml(path, Config if needs_encoder else SensorlessConfig, origin_of)
