"""Runs `presswatch discover` in a process of its own, so that its work delays no poll."""

import os
import secrets
import subprocess
import sys
import threading
from typing import Literal

from pydantic import JsonValue, ValidationError

from presswatch._model.records import Record
from presswatch._model.records.base import Translatable
from presswatch._model.settings.source import Source
from presswatch._util.errors import RefusedError
from presswatch._util.translation import Language, Phrase

_GRACE_S = 90
"""For connecting, mapping the PLC's memory and weighing what was read, besides the watching."""
_PASSWORD_VARIABLE = "PRESSWATCH_PLC_PASSWORD"
_FLAGS = ("unit", "baud", "parity", "stop_bits", "rack", "slot", "reply_ms")
_LOGIN_FLAGS = ("username", "cert_file", "key_file", "server_cert_file")


class Evidence(Record):
    signal: str
    text: str


class Proposal(Record):
    """What `discover` prints."""

    sure: bool
    signals: dict[str, JsonValue] = {}
    encoder: dict[str, JsonValue] = {}
    buffer: dict[str, JsonValue] | None = None
    evidence: list[Evidence] = []
    doubts: list[str] = []


class Search(Record):
    """One run of it, so far."""

    id: str
    state: Literal["running", "done", "failed", "cancelled"] = "running"
    proposal: Proposal | None = None
    problem: Translatable | None = None


class Discovery:
    """Runs one search at a time, and keeps the last. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._search: Search | None = None
        self._process: subprocess.Popen[str] | None = None

    def start(self, source: Source, seconds: int, ranges: list[str], language: Language) -> Search:
        command = [sys.executable, "-P", "-m", "presswatch", "discover", "--json"]
        command += [f"--seconds={seconds}", f"--lang={language}", *_flags(source)]
        command += [*(f"--range={one}" for one in ranges), source.url]
        # Not among the arguments, which every user of the machine can list.
        password = source.password.reveal("password") if source.password else ""
        with self._lock:
            if self._search and self._search.state == "running":
                raise RefusedError("Another search is running. Wait for it to end.")
            self._process = process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | {_PASSWORD_VARIABLE: password, "PYTHONIOENCODING": "utf-8"},
                encoding="utf-8",
                errors="replace",
            )
            self._search = search = Search(id=secrets.token_hex(8))
        waiting = (process, search, seconds + _GRACE_S, password)
        threading.Thread(target=self._wait, args=waiting, name="discovery", daemon=True).start()
        return search

    def get(self, search_id: str) -> Search | None:
        search = self._search
        return search if search and search.id == search_id else None

    def cancel(self, search_id: str | None = None) -> None:
        """Ends that search, or whichever is running."""
        with self._lock:
            search, process = self._search, self._process
            if search and process and search.state == "running" and search_id in (None, search.id):
                self._search = search.model_copy(update={"state": "cancelled"})
                process.kill()
                process.wait()

    def _wait(
        self, process: "subprocess.Popen[str]", search: Search, limit_s: float, password: str
    ) -> None:
        try:
            printed, complaint = process.communicate(timeout=limit_s)
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()
            printed, complaint = "", ""
        try:
            ended = Search(
                id=search.id, state="done", proposal=Proposal.model_validate_json(printed)
            )
        except ValidationError:
            ended = Search(id=search.id, state="failed", problem=_problem(complaint, password))
        with self._lock:
            if self._search is search:
                self._search = ended


def _flags(source: Source) -> list[str]:
    given = source.model_dump(include={*_FLAGS, *_LOGIN_FLAGS}, exclude_unset=True)
    given |= {"password_env": _PASSWORD_VARIABLE} if source.password else {}
    return [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]


def _problem(complaint: str, password: str) -> str:
    """Only the command's own message, since a traceback may hold anything."""
    for line in complaint.splitlines():
        if line.startswith("error: ") and not (password and password in line):
            return line.removeprefix("error: ")
    return Phrase("The search ended with no result. Try again, or type the addresses.")
