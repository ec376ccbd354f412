"""Logging in and out, and making the first account."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from presswatch._app.setup.first_run import no_invitation
from presswatch._app.web.access import Here, Translation, Visitor
from presswatch._model.commands import Name
from presswatch._model.records import Record
from presswatch._model.settings.outputs import Display
from presswatch._store.accounts import SESSION_S, User
from presswatch._util.translation import catalogue

router = APIRouter(prefix="/api/v1")


class Login(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Name
    password: Annotated[str, Field(max_length=200)]


class Welcome(Login):
    token: Annotated[str, Field(pattern=r"^[\w-]{1,100}$")]


class Session(Record):
    user: User | None
    may_view: bool
    monitor: str
    simulated: bool
    has_setup: bool
    has_accounts: bool
    display: Display
    language_stated: bool = Field(description="Whether the configuration names the language")


@router.get("/session")
def session(site: Here, user: Visitor) -> Session:
    config = site.plant.config
    zone = getattr(config.display.translator().zone, "key", None)
    return Session(
        user=user,
        may_view=user is not None or site.open_to_view(),
        monitor=config.name,
        simulated=site.simulated,
        has_setup=site.setup is not None,
        has_accounts=user is not None or bool(site.accounts.users()),
        language_stated="language" in config.display.model_fields_set,
        display=config.display.model_copy(update={"time_zone": zone}),
    )


@router.get("/translations")
def translations(tr: Translation) -> dict[str, str]:
    return catalogue(tr.language)


@router.post("/login")
def log_in(site: Here, login: Login, request: Request, response: Response) -> Session:
    site.attempts.begin(name=login.name, address=request.client.host if request.client else "")
    token = site.accounts.log_in(login.name, login.password)
    if token is None:
        raise HTTPException(401, "wrong name or password")
    site.attempts.succeeded(login.name)
    secure = request.url.scheme == "https"
    response.set_cookie(
        site.cookie, token, max_age=SESSION_S, httponly=True, samesite="strict", secure=secure
    )
    return session(site, site.accounts.owner(token))


@router.post("/first-account")
def make_first_account(
    site: Here, welcome: Welcome, request: Request, response: Response
) -> Session:
    """Takes the token of the one-time link that a first run prints."""
    invitation = site.setup and site.setup.invitation
    if not invitation:
        raise no_invitation()
    invitation.accept(welcome.token, site.accounts, welcome.name, welcome.password)
    return log_in(site, welcome, request, response)


@router.post("/logout")
def log_out(site: Here, request: Request, response: Response) -> Session:
    if token := request.cookies.get(site.cookie):
        site.accounts.log_out(token)
    response.delete_cookie(site.cookie)
    return session(site, None)
