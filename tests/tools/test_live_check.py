"""`presswatch check --live`, against real servers and stand-ins on loopback."""

import asyncio
import json
import re

import psycopg

from presswatch._model.settings.monitor import load_config
from presswatch._model.settings.storage import Storage
from presswatch._store.database import open_database
from presswatch._tools import live_check
from tests.sources.modbus.test_faults import PLAIN, Peer, registers
from tests.support.chat import Chat
from tests.support.presses import press_table
from tests.support.processes import cli, free_port, write_config

SIGNALS = PLAIN | {"heartbeat": {"holding": 2}}


async def test_all_that_works_is_ok_and_nothing_is_written(start, broker, postgres, tmp_path):
    async def answer(*_):
        return registers(0, 1, len(peer.requests) % 65536)

    chat, url = start(Chat()), postgres.new_database()
    async with Peer(answer) as peer:
        permit = {"bit": {"coil": 8}, "heartbeat": {"holding": 30}}
        press = press_table(source={"url": peer.url, "signals": SIGNALS}, permit=permit)
        tables = {"mqtt": {"url": broker.url}, "notify": [{"name": "shift", "url": chat.url}]}
        config = write_config(tmp_path, [press], storage={"url": url}, **tables)
        result = await asyncio.to_thread(cli, "check", config, "--live", "--json")
    assert result.returncode == 0, result.stdout + result.stderr
    found = [(line["part"], line["state"]) for line in json.loads(result.stdout)["live"]]
    assert found == [(part, "ok") for part in ("press", "broker", "notify", "database", "spool")]
    assert {function for _, function, _, _ in peer.requests} == {3}
    assert len(chat.taken("not an alarm")) == 1
    assert not list(tmp_path.glob("*.db*"))
    with psycopg.connect(url) as connection:
        assert not connection.execute("SELECT FROM pg_tables WHERE schemaname = 'public'").rowcount


async def test_each_failure_has_a_line_with_its_mend_and_no_secret(start, tmp_path):
    async def frozen(*_):
        return registers(0, 1, 7)

    chat, dead = start(Chat(lambda *_: 401)), f"127.0.0.1:{free_port()}"
    async with Peer(frozen) as peer:
        presses = [
            press_table(id="frozen", source={"url": peer.url, "signals": SIGNALS}),
            press_table(id="dead", source={"url": f"modbus-tcp://{dead}"}),
        ]
        config = write_config(
            tmp_path,
            presses,
            mqtt={"url": f"mqtt://{dead}", "username": "u", "password": "hunter2"},
            notify=[
                {"name": "shift", "url": f"json://u:hunter2@{chat.address}/hunter2"},
                {"name": "teams", "url": "msteams://hunter2"},
                {"name": "away", "url": {"env": "PRESSWATCH_NO_SUCH_URL"}},
            ],
            storage={
                "url": f"postgresql://u@{dead}/d",
                "password": "hunter2",
                "spool": "plant.toml",
            },
        )
        result = await asyncio.to_thread(cli, "check", config, "--live")
    assert (result.returncode, result.stderr) == (1, "")
    assert "hunter2" not in result.stdout
    lines = dict(re.findall(r"^FAILED +([\w ]+): (.*)", result.stdout, re.MULTILINE))
    expected = {
        "press frozen": "in RUN",
        "press dead": "[press.source]",
        "broker": "Check",
        "notify shift": "401",
        "notify teams": "workflows://",
        "notify away": "is not set",
        "database": "storage.url",
        "spool": "not a database",
    }
    assert {key: words for key, words in expected.items() if words in lines[key]} == expected


async def test_a_target_that_hangs_ends_at_the_limit(start, tmp_path, monkeypatch):
    monkeypatch.setattr(live_check, "LIMIT_S", 1)
    chat = start(Chat(lambda *_: chat.closed.wait() and 200))
    press = press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})
    path = write_config(tmp_path, [press], notify=[{"name": "a", "url": f"{chat.url}/?rto=500"}])
    _, target, _ = await live_check.check_live(load_config(path))
    assert (target.state, target.detail) == ("failed", "no answer in 1 s")


def test_a_database_that_answers_but_is_unfit_fails(postgres, tmp_path):
    def database_line(url):
        path = write_config(tmp_path, storage={"url": url})
        config = load_config(path).model_copy(update={"press": []})
        finding, _ = asyncio.run(live_check.check_live(config))
        return f"{finding.state}: {finding.detail}"

    assert "failed: its encoding is SQL_ASCII" in database_line(postgres.new_database("SQL_ASCII"))
    url = postgres.new_database()
    open_database(Storage(url=url)).dispose()
    assert database_line(url) == "ok: it is fit for use"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("CREATE ROLE onlooker LOGIN")
        connection.execute("GRANT SELECT ON ALL TABLES IN SCHEMA public TO onlooker")
        line = database_line(url.replace("tests@", "onlooker@"))
        assert line == "failed: the account may not write to it"
        name = connection.info.dbname
        connection.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    assert database_line(url) == "failed: it is read-only"
