"""Users, their passwords, and the tokens that stand for them. Every change is audited."""

import contextlib
import functools
import hashlib
import secrets
from collections.abc import Iterator
from typing import Literal

import sqlalchemy as sa
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from presswatch._model.commands import Name, Role
from presswatch._model.records import AuditEntry, Record, rfc3339
from presswatch._store.audit import append_audit
from presswatch._store.database import writing
from presswatch._store.schema import tokens, users
from presswatch._util import clock
from presswatch._util.errors import RefusedError

SESSION_S = 12 * 3600
_PASSWORD_LENGTHS = range(10, 201)

# OWASP's Argon2id profile for little memory, which suits an edge computer.
_hasher = PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)


class User(Record):
    name: Name
    role: Role


class Accounts:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine

    def users(self) -> list[User]:
        with self._engine.connect() as connection:
            rows = connection.execute(users.select().order_by("name"))
            return [User(name=row.name, role=row.role) for row in rows]

    def add(self, user: User, password: str, by: str) -> None:
        row = user.model_dump() | {"password_hash": _hashed(password)}
        try:
            with self._audited("user_added", by, name=user.name, role=user.role) as connection:
                connection.execute(users.insert(), row)
        except sa.exc.IntegrityError:
            raise RefusedError(f"there is a user {user.name} already") from None

    def change(self, name: str, by: str, role: Role | None, password: str | None) -> None:
        """A new password ends that user's sessions."""
        values = {"role": role, "password_hash": None if password is None else _hashed(password)}
        details = {"name": name, "role": role, "new_password": password is not None}
        with self._audited("user_changed", by, **details) as connection:
            update = users.update().values({key: value for key, value in values.items() if value})
            _require(
                connection.execute(update.where(users.c.name == name)).rowcount, f"user {name}"
            )
            if password is not None:
                sessions = (tokens.c.user_name == name, tokens.c.kind == "session")
                connection.execute(tokens.delete().where(*sessions))

    def remove(self, name: str, by: str) -> None:
        with self._audited("user_removed", by, name=name) as connection:
            removed = connection.execute(users.delete().where(users.c.name == name)).rowcount
            _require(removed, f"user {name}")
            connection.execute(tokens.delete().where(tokens.c.user_name == name))

    def create_token(self, name: str, label: str, by: str) -> str:
        with self._audited("token_created", by, name=name, label=label) as connection:
            known = connection.scalar(sa.select(sa.func.count()).where(users.c.name == name))
            _require(known or 0, f"user {name}")
            return _issue(connection, name, "api", label, None)

    def revoke_tokens(self, name: str, label: str, by: str) -> None:
        with self._audited("token_revoked", by, name=name, label=label) as connection:
            chosen = (tokens.c.user_name == name, tokens.c.kind == "api", tokens.c.label == label)
            _require(connection.execute(tokens.delete().where(*chosen)).rowcount, f"token {label}")

    def token_labels(self, name: str) -> list[str]:
        chosen = (tokens.c.user_name == name, tokens.c.kind == "api")
        with self._engine.connect() as connection:
            return list(connection.scalars(sa.select(tokens.c.label).where(*chosen)))

    def log_in(self, name: str, password: str) -> str | None:
        """A session's token. An unknown name takes as long as a wrong password."""
        with self._engine.connect() as connection:
            stored = connection.scalar(sa.select(users.c.password_hash).where(users.c.name == name))
        try:
            _hasher.verify(stored or _decoy(), password)
        except (VerificationError, InvalidHashError):
            return None
        with writing(self._engine) as connection:
            connection.execute(tokens.delete().where(tokens.c.expires_s < clock.unix_s()))
            return _issue(connection, name, "session", "", clock.unix_s() + SESSION_S)

    def log_out(self, token: str) -> None:
        with writing(self._engine) as connection:
            connection.execute(tokens.delete().where(tokens.c.digest == _digest(token)))

    def owner(self, token: str) -> User | None:
        query = sa.select(users.c.name, users.c.role).where(
            users.c.name == tokens.c.user_name,
            tokens.c.digest == _digest(token),
            sa.or_(tokens.c.expires_s.is_(None), tokens.c.expires_s > clock.unix_s()),
        )
        with self._engine.connect() as connection:
            row = connection.execute(query).first()
        return User(name=row.name, role=row.role) if row else None

    @contextlib.contextmanager
    def _audited(self, action: str, by: str, **details: object) -> Iterator[sa.Connection]:
        entry = AuditEntry(
            at=rfc3339(clock.unix_s()), by=by, action=action, press=None, details=details
        )
        with writing(self._engine) as connection:
            yield connection
            append_audit(connection, entry)


def _issue(
    connection: sa.Connection,
    name: str,
    kind: Literal["api", "session"],
    label: str,
    expires_s: float | None,
) -> str:
    token = f"pw_{secrets.token_urlsafe(32)}"
    row = {"digest": _digest(token), "user_name": name, "kind": kind, "label": label}
    connection.execute(tokens.insert(), row | {"at_s": clock.unix_s(), "expires_s": expires_s})
    return token


def _require(count: int, what: str) -> None:
    if not count:
        raise RefusedError(f"there is no {what}")


def _hashed(password: str) -> str:
    if len(password) not in _PASSWORD_LENGTHS:
        raise RefusedError("a password needs 10 to 200 characters")
    return _hasher.hash(password)


@functools.cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_hex())


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
