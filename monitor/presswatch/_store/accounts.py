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
from presswatch._store.database import take_turn, writing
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
            raise RefusedError("there is a user {name} already", name=user.name) from None

    def change(
        self,
        name: str,
        by: str,
        role: Role | None,
        password: str | None,
        *,
        keep_engineer: bool = False,
    ) -> None:
        """A new role or password ends that user's sessions. `keep_engineer`: as in `remove`."""
        values = {"role": role, "password_hash": None if password is None else _hashed(password)}
        details = {"name": name, "role": role, "new_password": password is not None}
        with self._audited("user_changed", by, **details) as connection:
            old_role = _role_of(connection, name)
            new_role = role not in (None, old_role)
            if keep_engineer and new_role:
                _refuse_last_engineer(connection, name)
            update = users.update().values({key: value for key, value in values.items() if value})
            connection.execute(update.where(users.c.name == name))
            if new_role or password is not None:
                sessions = (tokens.c.user_name == name, tokens.c.kind == "session")
                connection.execute(tokens.delete().where(*sessions))

    def remove(self, name: str, by: str, *, keep_engineer: bool = False) -> None:
        """`keep_engineer` is for callers who need an engineer's account to make another."""
        with self._audited("user_removed", by, name=name) as connection:
            _role_of(connection, name)
            if keep_engineer:
                _refuse_last_engineer(connection, name)
            connection.execute(users.delete().where(users.c.name == name))
            connection.execute(tokens.delete().where(tokens.c.user_name == name))

    def create_token(self, name: str, label: str, by: str) -> str:
        with self._audited("token_created", by, name=name, label=label) as connection:
            _role_of(connection, name)
            return _issue(connection, name, "api", label, None)

    def revoke_tokens(self, name: str, label: str, by: str) -> None:
        with self._audited("token_revoked", by, name=name, label=label) as connection:
            chosen = (tokens.c.user_name == name, tokens.c.kind == "api", tokens.c.label == label)
            if not connection.execute(tokens.delete().where(*chosen)).rowcount:
                raise RefusedError("there is no token {label}", label=label)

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
            # So that two engineers cannot each remove the other at once.
            take_turn(connection)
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


def _role_of(connection: sa.Connection, name: str) -> str:
    role = connection.scalar(sa.select(users.c.role).where(users.c.name == name))
    if role is None:
        raise RefusedError("there is no user {name}", name=name)
    return str(role)


def _refuse_last_engineer(connection: sa.Connection, name: str) -> None:
    engineers = connection.scalars(sa.select(users.c.name).where(users.c.role == "engineer"))
    if list(engineers) == [name]:
        raise RefusedError(
            "{name} is the only engineer; give that role to another user first", name=name
        )


def _hashed(password: str) -> str:
    if len(password) not in _PASSWORD_LENGTHS:
        raise RefusedError("a password needs 10 to 200 characters")
    return _hasher.hash(password)


@functools.cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_hex())


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
