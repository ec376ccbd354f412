"""Who is asking, and whether they may."""

import threading
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Literal, TypeVar

from fastapi import Depends, HTTPException, Path, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from presswatch._app.service.plant import Plant
from presswatch._app.setup.tools import SetupTools
from presswatch._app.web.listing import Listing
from presswatch._model.commands import Role, may
from presswatch._store.accounts import Accounts, User
from presswatch._util import clock
from presswatch._util.errors import ForbiddenError
from presswatch._util.translation import Language, Translator

_WINDOW_S = 300.0
_Found = TypeVar("_Found")


class Attempts:
    """Limits logins for each name and each address. An attempt counts until it has succeeded."""

    _MOST = {"name": 5, "address": 30}

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tried: list[tuple[float, dict[str, str]]] = []

    def begin(self, **keys: str) -> None:
        with self._lock:
            self._tried = [
                (at, by) for at, by in self._tried if at > clock.monotonic_s() - _WINDOW_S
            ]
            for kind, most in self._MOST.items():
                if sum(by[kind] == keys[kind] for _, by in self._tried) >= most:
                    wait = {"Retry-After": f"{_WINDOW_S:.0f}"}
                    raise HTTPException(429, "too many attempts; wait five minutes", wait)
            self._tried.append((clock.monotonic_s(), keys))

    def succeeded(self, name: str) -> None:
        with self._lock:
            self._tried = [(at, by) for at, by in self._tried if by["name"] != name]


@dataclass(frozen=True)
class Site:
    """What the routes of one web server share."""

    plant: Plant
    cookie: str
    simulated: bool
    setup: SetupTools | None
    """None where the settings come from no file, as in the demo."""
    listings: dict[str, tuple[float, bytes]] = field(default_factory=dict)
    """The count of alarms as last sent, and when."""
    statuses: dict[str, Listing] = field(default_factory=lambda: defaultdict(Listing))
    """By language."""
    attempts: Attempts = field(default_factory=Attempts)

    @property
    def accounts(self) -> Accounts:
        return Accounts(self.plant.engine)

    def open_to_view(self) -> bool:
        http = self.plant.config.http
        return http.public_view or (http.is_loopback and not self.accounts.users())


async def _site(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


Here = Annotated[Site, Depends(_site)]
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


async def _visitor(site: Here, request: Request, bearer: _Bearer) -> User | None:
    token = bearer.credentials if bearer else request.cookies.get(site.cookie)
    return await run_in_threadpool(site.accounts.owner, token) if token else None


Visitor = Annotated[User | None, Depends(_visitor)]


def login_needed() -> HTTPException:
    return HTTPException(401, "log in, or send a token", {"WWW-Authenticate": "Bearer"})


def _needing(role: Role) -> Callable[[User | None], User]:
    def check(user: Visitor) -> User:
        if user is None:
            raise login_needed()
        if not may(user.role, role):
            raise ForbiddenError("this needs the role {role}", role=role)
        return user

    return check


async def may_view(site: Here, user: Visitor) -> None:
    # A thread costs more than most replies do, so it is taken only to ask the database.
    if user or site.plant.config.http.public_view:
        return
    if not await run_in_threadpool(site.open_to_view):
        raise login_needed()


Operator = Annotated[User, Depends(_needing("operator"))]
Engineer = Annotated[User, Depends(_needing("engineer"))]

KEY_PATTERN = r"^[\w.-]{1,64}$"
Key = Annotated[str, Path(pattern=KEY_PATTERN)]
Filter = Annotated[str | None, Query(pattern=KEY_PATTERN)]
Limit = Annotated[int, Query(ge=1, le=1000)]


async def _cursor(
    cursor: Annotated[str | None, Query(pattern=r"^-?[0-9]{1,18}$")] = None,
) -> int | None:
    return int(cursor) if cursor else None


async def _known_press(site: Here, press_id: Key) -> str:
    return found(site.plant.status(press_id), "no such press").id


async def _translator(
    site: Here, lang: Language | None = None, unit: Literal["mm", "in"] | None = None
) -> Translator:
    return site.plant.config.display.translator(lang, unit)


Translation = Annotated[Translator, Depends(_translator)]
Cursor = Annotated[int | None, Depends(_cursor)]
PressId = Annotated[str, Depends(_known_press)]


def found(thing: _Found | None, refusal: str) -> _Found:
    if thing is None:
        raise HTTPException(404, refusal)
    return thing
