"""Accounts, for engineers. A name travels in the body, since it may hold any character."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from presswatch._app.web.access import Engineer, Here, Site
from presswatch._model.commands import Name, Role
from presswatch._model.records import Items, Record
from presswatch._store.accounts import User

router = APIRouter(prefix="/api/v1/users")


class Account(User):
    tokens: list[str] = Field(description="The labels of its API tokens")


class Token(Record):
    token: str = Field(description="Shown this once")


class OfUser(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Name


class NewRole(OfUser):
    role: Role


class NewPassword(OfUser):
    password: Annotated[str, Field(max_length=1000)]


class NewUser(NewRole, NewPassword):
    pass


class NewToken(OfUser):
    label: Name


class OldToken(OfUser):
    label: Annotated[str, Field(pattern=r"^[^\x00]*$")]
    """As it was given, which on the command line may be any text."""


def _accounts(site: Site) -> Items[Account]:
    accounts = site.accounts
    return Items(
        items=[Account(**dict(u), tokens=accounts.token_labels(u.name)) for u in accounts.users()]
    )


@router.get("")
def list_users(site: Here, _user: Engineer) -> Items[Account]:
    return _accounts(site)


@router.post("")
def add_user(site: Here, user: Engineer, body: NewUser) -> Items[Account]:
    site.accounts.add(User(name=body.name, role=body.role), body.password, user.name)
    return _accounts(site)


@router.post("/role")
def set_role(site: Here, user: Engineer, body: NewRole) -> Items[Account]:
    site.accounts.change(body.name, user.name, body.role, None, keep_engineer=True)
    return _accounts(site)


@router.post("/password")
def set_password(site: Here, user: Engineer, body: NewPassword) -> Items[Account]:
    site.accounts.change(body.name, user.name, None, body.password)
    return _accounts(site)


@router.post("/remove")
def remove_user(site: Here, user: Engineer, body: OfUser) -> Items[Account]:
    site.accounts.remove(body.name, user.name, keep_engineer=True)
    return _accounts(site)


@router.post("/token")
def create_token(site: Here, user: Engineer, body: NewToken) -> Token:
    return Token(token=site.accounts.create_token(body.name, body.label, user.name))


@router.post("/revoke")
def revoke_token(site: Here, user: Engineer, body: OldToken) -> Items[Account]:
    site.accounts.revoke_tokens(body.name, body.label, user.name)
    return _accounts(site)
