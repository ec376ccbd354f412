"""Set-up over HTTP: the file, the secrets, the alarms, and who may do it."""

import asyncio
import contextlib
import copy
import json
import random
import subprocess
import tomllib
from pathlib import Path

import httpx2
import pytest

from presswatch._app.run import serving
from presswatch._app.setup.editor import Editor
from presswatch._app.setup.first_run import LINK_VALID_S, Invitation
from presswatch._app.setup.tools import SetupTools
from presswatch._core.supervision.setup import present_machine
from presswatch._model.records import rfc3339
from presswatch._model.settings.monitor import load_open_config
from presswatch._store.accounts import Accounts, User
from presswatch._store.audit import verify_audit
from presswatch._util import clock
from presswatch._util.errors import ForbiddenError
from tests.sources.opcua.peers import write_certificate
from tests.support.presses import EXAMPLE, merged, press_table
from tests.support.processes import free_port

PASSWORD = "a long enough phrase"
SECRET = "s3cret-of-the-plc"
PORT = free_port()
MODBUS = "[http]\nport = 0\n\n" + EXAMPLE[EXAMPLE.index("[[press]]") :].replace("5020", str(PORT))
OPC_UA = f"""{MODBUS[: MODBUS.index("[press.source]")]}[press.source]
url = "opc.tcp://127.0.0.1:{PORT}"
username = "monitor"
password = "{SECRET}"
signals = {{ position = {{ node = "i=1" }}, brake = {{ node = "i=2" }} }}
"""


class Site:
    """A monitor in this process, and an engineer's requests to it."""

    def __init__(self, path, monitor, client):
        self.path, self.monitor, self.client = path, monitor, client
        self.accounts = Accounts(monitor.stores.engine)
        client.headers.update(self.headers_of("engineer"))

    def headers_of(self, role):
        self.accounts.add(User(name=role, role=role), PASSWORD, "test")
        return {"Authorization": f"Bearer {self.accounts.create_token(role, 'test', 'test')}"}

    async def presses(self):
        return (await self.client.get("setup")).raise_for_status().json()["presses"]

    async def draft(self, **changes):
        base = (await self.presses())[0]
        return {"base": base, "table": merged(copy.deepcopy(base), changes)}

    async def post(self, what, draft):
        reason = {"reason": "because"} if what == "save" else {}
        return await self.client.post(f"setup/{what}", json=draft | reason)

    async def save(self, draft):
        reply = await self.post("save", draft)
        assert reply.is_success, reply.text
        return reply.json()

    async def refusal(self, draft, what="save"):
        before = self.path.read_bytes()
        reply = await self.post(what, draft)
        assert (reply.status_code, self.path.read_bytes()) == (409, before), reply.text
        return reply.json()["detail"]


@pytest.fixture
def running(tmp_path):
    @contextlib.asynccontextmanager
    async def running(text=MODBUS):
        path = tmp_path / "plant.toml"
        path.write_text(text)

        def setup(plant):
            return SetupTools(Editor(path, plant, asyncio.Lock()), None)

        async with (
            serving(load_open_config(path), setup=setup) as (monitor, address),
            httpx2.AsyncClient(
                base_url=f"{address}api/v1/", timeout=90, trust_env=False, verify=False
            ) as client,
        ):
            yield Site(path, monitor, client)

    return running


@contextlib.asynccontextmanager
async def callers():
    """The address of a PLC that never answers, and the connections that were made to it."""
    writers = []
    async with await asyncio.start_server(lambda _, w: writers.append(w), "127.0.0.1", 0) as server:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}", writers
        for writer in writers:
            writer.close()


def keys_of(node):
    return list(node) if isinstance(node, dict) else range(len(node))


def nearer(draft):
    draft["table"]["guard"][0]["distance_mm"] = 450
    return draft


async def test_a_change_is_written_audited_and_applied_beside_an_edit_by_hand(running):
    async with running(MODBUS.replace("stroke_mm", "die_kg = { 7 = 90 }\nstroke_mm")) as site:
        draft = nearer(await site.draft())
        site.path.write_text(by_hand := f'name = "by hand"\n{site.path.read_text()}')
        await site.save(draft)
        assert site.path.read_text() == by_hand.replace("distance_mm = 500", "distance_mm = 450")
        assert site.monitor.runners["p1"].watch.press.guard[0].distance_mm == 450
        (entry,) = (await site.client.get("setup/history")).json()["items"]
        assert (entry["by"], entry["details"]["reason"]) == ("engineer", "because")
        assert entry["details"]["changes"] == {"guard.distance_mm": [500, 450]}
        assert verify_audit(site.monitor.stores.engine).broken_at is None

        # The same press has changed since this draft was fetched.
        assert "changed in the file" in await site.refusal(draft)
        assert "changed in the file" in await site.refusal(draft | {"table": None})
        for changes, words in [
            ({"strokes_per_minute": 0}, "strokes_per_minute: should be"),
            ({"id": "p2"}, "keeps its id"),
            ({"source": None}, "source: missing"),
            ({"source": 1}, "are tables"),
            ({"guard": [{}]}, "missing"),
            ({"permit": {"bit": {"coil": 1}, "heartbeat": {"coil": 2}}}, "only in the file"),
        ]:
            assert words in await site.refusal(await site.draft(**changes))
        assert "already" in await site.refusal({"table": press_table()})
        draft = await site.draft(name="New")
        site.path.write_text(site.path.read_text() + "[half an edit")
        assert "mended there first" in await site.refusal(draft)


async def test_mistakes_come_by_key_and_in_the_readers_language(running):
    s7 = {"url": "s7://127.0.0.1", "signals": {"position": {"address": "PIW256"}}}
    bit = {"position": {"address": "MW2"}, "brake": {"address": "Q0.1", "bit": 1}}
    async with running() as site:
        for changes, key, words in [
            ({"strokes_per_minute": "60"}, "strokes_per_minute", "deve ser um número"),
            ({"encoder": {}}, "encoder.counts_per_rev", "falta preencher"),
            ({"encoder": {"counts_per_rev": 3}}, "encoder.counts_per_rev", "no mínimo 36"),
            ({"source": s7}, "source.signals.position.address", "endereço absoluto"),
            ({"source": s7 | {"signals": bit}}, "source.signals.brake", "Q0.1 é um único bit"),
            ({"source": s7 | {"signals": {}}}, "source.signals.brake", "falta preencher"),
        ]:
            draft = {"table": press_table(id="p2") | changes}
            (found,) = (await site.post("mistakes?lang=pt-BR", draft)).json()["items"]
            assert (found["key"], words in found["text"]) == (key, True)
            assert f"{key}: {found['text']}" in await site.refusal(draft, "review?lang=pt-BR")
        assert (await site.post("mistakes", await site.draft())).json() == {"items": []}


async def test_a_search_is_given_the_files_certificates(running, tmp_path, monkeypatch):
    keys = ("cert_file", "key_file", "server_cert_file")
    client, server = write_certificate(tmp_path, "client"), write_certificate(tmp_path, "server")
    files = dict(zip(keys, map(Path, (*client, server[0])), strict=True))
    lines = "".join(f'{key} = "{path.name}"\n' for key, path in files.items())
    async with running(OPC_UA + lines) as site:
        commands, spawn = [], subprocess.Popen
        monkeypatch.setattr(
            subprocess, "Popen", lambda args, **more: commands.append(args) or spawn(args, **more)
        )
        search = (await site.post("searches", await site.draft())).json()["id"]
        await site.client.post(f"setup/searches/{search}/cancel")
    (command,) = commands
    assert {f"--{key.replace('_', '-')}={path}" for key, path in files.items()} <= set(command)
    assert SECRET not in " ".join(command)


async def test_no_draft_makes_a_server_error_or_an_invalid_file(running):
    odd = [None, False, 0, -1.5, 2**70, "", "\ud800", "a\n]]\x00\x7f", [], [[]], {}, {"a.b": None}]
    chance = random.Random(1)
    async with running() as site:
        for _ in range(80):
            draft = await site.draft(name="x", permit={}, limits={"inch_modes": [1]})
            node = draft["table"]
            while node[key := chance.choice(keys_of(node))] and chance.random() < 0.8:
                if not isinstance(node[key], dict | list):
                    break
                node = node[key]
            node[key] = chance.choice(odd)
            body = json.dumps(draft | {"reason": "because"})
            headers = {"Content-Type": "application/json"}
            reply = await site.client.post("setup/save", content=body, headers=headers)
            assert reply.status_code in (200, 409, 422), draft
            assert load_open_config(site.path).press == site.monitor.config.press


async def test_only_an_engineer_changes_settings_or_makes_the_monitor_connect(running):
    async with callers() as (address, connections), running() as site:
        draft, before = await site.draft(source={"url": f"modbus-tcp://{address}"}), MODBUS
        engineer = site.client.headers.pop("Authorization")
        others = [({}, 401), *((site.headers_of(role), 403) for role in ("viewer", "operator"))]
        others.append(({"Authorization": engineer, "Origin": "http://127.0.0.1:1"}, 403))
        for headers, status in others:
            for what in ("mistakes", "review", "save", "searches", "trials"):
                body = draft | ({"reason": "because"} if what == "save" else {})
                reply = await site.client.post(f"setup/{what}", json=body, headers=headers)
                assert reply.status_code == status, (what, headers)
        first = {"token": "x", "name": "stranger", "password": PASSWORD}
        assert (await site.client.post("first-account", json=first)).status_code == 403
        assert (connections, site.path.read_text()) == ([], before)

        # The same request does connect for an engineer.
        site.client.headers["Authorization"] = engineer
        trial = (await site.post("trials", draft)).json()["id"]
        while not (motion := (await site.client.get(f"setup/trials/{trial}/motion")).json())[
            "problem"
        ]:
            await asyncio.sleep(0.1)
        assert connections
        assert (motion["ago_ms"], motion["resting_at"]) == ([], None)

        search = (await site.post("searches", draft)).json()["id"]
        assert "Another search" in await site.refusal(draft, "searches")
        cancelled = await site.client.post(f"setup/searches/{search}/cancel")
        assert cancelled.json()["state"] == "cancelled"


async def test_secrets_stay_on_the_monitor_and_with_their_plc(running):
    async with callers() as (address, connections), running(OPC_UA) as site:
        replies = []

        async def keep(reply):
            replies.append((await reply.aread()).decode())

        site.client.event_hooks["response"] = [keep]
        await site.save(await site.draft(name="Kept"))
        assert SECRET in site.path.read_text()
        moved = await site.draft(source={"url": f"opc.tcp://{address}"})
        for what in ("save", "searches", "trials"):
            assert "Type it again" in await site.refusal(moved, what)
            for key in ("password", "cert_file", "key_file", "server_cert_file"):
                asked = await site.draft(source={key: {"env": "HOME"}})
                assert "only in the file" in await site.refusal(asked, what)
            assert (await site.post(what, moved | {"password": {"env": "HOME"}})).status_code == 422
            with_login = await site.draft(source={"url": f"opc.tcp://a:{SECRET}@{address}"})
            assert "takes no login" in await site.refusal(with_login, what)
            serial = press_table(id="p2", source={"url": f"modbus-rtu://{site.path}"})
            assert "serial port" in await site.refusal({"table": serial}, what)
        assert connections == []

        typed = f'{{ env = "HOME" }}\n"{SECRET}'
        await site.save(moved | {"password": typed})
        assert load_open_config(site.path).press[0].source.password.reveal("") == typed

        site.path.chmod(0o440)
        before = site.path.read_text()
        offered = await site.save(nearer(await site.draft()))
        assert (offered["saved"], offered["read_only"]) == (False, True)
        assert site.path.read_text() == before
        (pasted,) = tomllib.loads(offered["text"])["press"]
        assert (pasted["guard"]["distance_mm"], pasted["source"]["password"]) == (450, "********")
        await site.client.get("audit")
        assert [reply for reply in replies if SECRET in reply] == []


async def test_defaults_are_inherited_overridden_and_declined_but_not_copied(running):
    defaults = (
        '[defaults]\nlocation = "Hall"\n[defaults.guard]\nresponse_ms = 12\n'
        f'[defaults.source]\nusername = "monitor"\npassword = "{SECRET}"\n'
    )
    async with running(defaults + MODBUS.replace("response_ms = 12\n", "")) as site:
        overview = await site.client.get("setup")
        assert SECRET not in overview.text
        draft = nearer(await site.draft(location=None))
        assert draft["base"]["guard"][0]["response_ms"] == 12
        await site.save(draft)
        (own,) = tomllib.loads(site.path.read_text())["press"]
        assert (own["location"], "response_ms" in own["guard"]) == (False, False)

        source = tomllib.loads(OPC_UA)["press"][0]["source"]
        del source["password"]
        new = press_table(id="p2", location="Hall", guard=draft["table"]["guard"])
        assert "Type it again" in await site.refusal({"table": new | {"source": source}})
        del source["username"]
        await site.save({"table": new | {"source": source}})
        assert site.monitor.runners["p2"].watch.press.source.password is None
        own = tomllib.loads(site.path.read_text())["press"][1]
        assert {"location", "response_ms"}.isdisjoint([*own, *own["guard"]])

        draft = await site.draft()
        hands = {"kind": "two-hand", "standard": "nr12", "distance_mm": 700, "control_ms": 9}
        draft["table"]["guard"].insert(0, hands | {"response_ms": 12})
        before = tomllib.loads(site.path.read_text())["press"][0]["guard"]
        await site.save(draft)
        assert tomllib.loads(site.path.read_text())["press"][0]["guard"] == [hands, before]


async def test_no_press_is_given_the_permit_of_another(running):
    permit = "[defaults.permit]\nbit = { coil = 1 }\nheartbeat = { holding = 50 }\n"
    async with running(permit + MODBUS) as site:
        (first,) = await site.presses()
        second = first | {"id": "p2"}
        assert "permit of p2 would be written over" in await site.refusal({"table": second})
        second["source"] = first["source"] | {"unit": 2}
        review = (await site.post("review", {"table": second})).json()
        assert "will write the permit" in " ".join(review["warnings"])

        site.path.write_text(site.path.read_text().replace("= 500", "= 5000"))
        review = (await site.post("review", await site.draft(source={"unit": 2}))).json()
        moved, by_hand = review["warnings"]
        assert ("in the new PLC" in moved, "in guard.1.distance_mm" in by_hand) == (True, True)


async def test_a_latched_alarm_outlasts_changes_and_bars_removal(running):
    async with running() as site:
        monitor = site.monitor
        watch = monitor.runners["p1"].watch
        details = {"angle_deg": 17.0, "limit_deg": 15}
        monitor._emit("p1", watch._book.raise_("top_overrun", clock.unix_s(), details))
        await site.save(await site.draft(encoder={"top_count": 9}))
        assert monitor.status("p1").state == "unsafe"
        removal = await site.draft() | {"table": None}
        assert "critical alarm" in await site.refusal(removal)

        # Removed by hand, it comes back with the alarm when it is added here again.
        site.path.write_text("press = []\n")
        await monitor.change_presses([])
        await site.save({"table": removal["base"]})
        assert (monitor.status("p1").state, monitor.status("p1").permit) == ("unsafe", False)

        await site.client.post("presses/p1/alarms/top_overrun/reset", json={"reason": "mended"})
        await site.save(removal)
        assert (monitor.statuses(), load_open_config(site.path).press) == ([], [])


async def test_the_review_says_what_voids_the_stop_test(running):
    async with running() as site:
        watch = site.monitor.runners["p1"].watch
        tested = {"passed": True, "tested_at": rfc3339(clock.unix_s())}
        tested |= {"tested_spm": 60, "tested_machine": present_machine(watch.press)}
        supervisor = watch._supervisor
        supervisor.change(evidence=supervisor.state.evidence.model_copy(update=tested))
        site.monitor._refresh(site.monitor.runners)

        async def warnings(draft):
            return " ".join((await site.post("review", draft)).json()["warnings"])

        assert await warnings(await site.draft(name="A label")) == ""
        assert "certificate, which states guard" in await warnings(nearer(await site.draft()))
        moved = await site.draft(encoder={"top_count": 9})
        assert "voids the stop test, which relied on encoder.top_count" in await warnings(moved)
        await site.save(moved)
        assert site.monitor.status("p1").standing.test_due == "setup_changed"


async def test_the_link_works_once_and_for_an_hour(running, monkeypatch):
    async with running() as site:
        accounts, invitation, late = site.accounts, Invitation(), Invitation()

        def refused(invitation, token):
            with pytest.raises(ForbiddenError):
                invitation.accept(token, accounts, "Ana", PASSWORD)

        refused(invitation, invitation.token)
        accounts.remove("engineer", "test")
        refused(invitation, late.token)
        invitation.accept(invitation.token, accounts, "Ana", PASSWORD)
        assert accounts.users() == [User(name="Ana", role="engineer")]
        accounts.remove("Ana", "test")
        refused(invitation, invitation.token)
        monkeypatch.setattr(late, "_until_s", late._until_s - LINK_VALID_S)
        refused(late, late.token)
