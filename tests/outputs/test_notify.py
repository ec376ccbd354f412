"""Notifications through Apprise, to stand-ins on loopback that misbehave."""

import contextlib
import re

import pytest
from apprise.plugins.telegram import NotifyTelegram

from presswatch._model.settings.outputs import Notify
from presswatch._outputs import notify, notify_queue
from presswatch._outputs.notify import Notifier, notices_for
from presswatch._outputs.notify_target import Target
from presswatch._store.database import open_sqlite
from presswatch._store.outbox import Message, Outbox
from presswatch._store.write import save
from tests.support.chat import Chat, alarm
from tests.support.presses import ROOT, press_table
from tests.support.processes import Service, cli, free_port, wait_for, write_config

BOT = "tgram://123456789:abcdefg_hijklmnop"


@pytest.fixture
def telegram(start, monkeypatch):
    chat = start(Chat())
    monkeypatch.setattr(NotifyTelegram, "notify_url", f"http://{chat.address}/bot")
    return chat


class Sender(contextlib.AbstractContextManager):
    def __init__(self, folder, url):
        self.engine, self._settings = open_sqlite(folder / "a.db"), Notify(name="chat", url=url)
        self.notifier = Notifier(Target(self._settings), "line-1", Outbox(self.engine), list)
        self.notifier.start()

    def store(self, *alarms):
        save(self.engine, [], [m for a in alarms for m in notices_for([self._settings], a)])

    def is_empty(self):
        with self.engine.connect() as connection:
            return not connection.exec_driver_sql("SELECT count(*) FROM outbox").scalar()

    def __exit__(self, *_):
        self.notifier.stop()
        self.engine.dispose()


def test_a_critical_alarm_overtakes_200_lost_links_and_each_is_told_once(start, telegram, tmp_path):
    sender = start(Sender(tmp_path, f"{BOT}/100"))
    sender.store(*(alarm(f"p{n}") for n in range(200)))
    wait_for(telegram.taken)
    sender.store(alarm("p7", "safety_distance"))
    wait_for(sender.is_empty)
    assert telegram.taken() == telegram.posts
    assert "safety_distance" not in telegram.posts[-1].text
    assert len(telegram.taken("p7 safety_distance")) == 1
    told = re.findall(r"p(\d+) signal_lost: high \(", "".join(p.text for p in telegram.posts))
    assert told == [str(n) for n in range(200)]
    assert sender.notifier.delivery.health.state == "proven"


@pytest.mark.parametrize("form", ["two chats", "two URLs"])
def test_a_recipient_that_refuses_causes_no_repeat_for_the_other(start, telegram, tmp_path, form):
    telegram.answer = lambda to, _: 403 if "200" in to else 200
    urls = f"{BOT}/200/100" if form == "two chats" else f"{telegram.url}/200 {telegram.url}/100"
    sender = start(Sender(tmp_path, urls))
    sender.store(alarm("p1", "safety_distance"))
    wait_for(lambda: len(telegram.posts) >= 3)
    telegram.answer = lambda *_: 200
    wait_for(sender.is_empty)
    assert [post.to.strip("/") for post in telegram.taken()] == ["100", "200"]


@pytest.mark.parametrize("status", [301, 302, 303])
def test_a_redirect_to_a_login_page_is_no_delivery(start, status):
    chat = start(Chat(lambda *_: status))
    outcome = Target(Notify(name="chat", url=chat.url)).send_test("line-1")
    assert (outcome.sent, outcome.cause) == (False, "it redirects, so give its final URL")


def test_what_waited_for_a_renamed_target_is_sent(start, tmp_path):
    chat = start(Chat())
    sender = start(Sender(tmp_path, chat.url))
    former, present = (Notify(name=name, url=chat.url) for name in ("former", "chat"))
    save(sender.engine, [], notices_for([former], alarm("p1", "safety_distance")))
    notify.adopt_orphans(Outbox(sender.engine), [present])
    wait_for(sender.is_empty)
    assert len(chat.taken("p1 safety_distance")) == 1


def test_a_message_that_hangs_holds_up_no_later_critical_alarm(start, tmp_path):
    hung = []
    chat = start(Chat(lambda _, text: 200 if "p3" in text else hang(text)))

    def hang(text):
        hung.append(text)
        chat.closed.wait()
        return 500

    sender = start(Sender(tmp_path, f"{chat.url}/?rto=500"))
    sender.store(alarm("p1"), alarm("p2", "top_overrun"))
    wait_for(lambda: len(hung) == 2)
    sender.store(alarm("p3", "safety_distance"))
    wait_for(lambda: chat.taken("p3 safety_distance"), notify_queue.ANSWER_S / 2)


def test_an_alarm_longer_than_the_service_allows_arrives_whole(telegram):
    words = [f"word{n}" for n in range(900)]
    assert Target(Notify(name="a", url=f"{BOT}/100")).send("title", " ".join(words)).sent
    assert re.findall(r"word\d+", " ".join(post.text for post in telegram.taken())) == words


@pytest.mark.parametrize("status", [400, 401, 429, 503])
def test_the_status_of_a_failure_is_known(telegram, status):
    telegram.answer = lambda *_: status
    for url in (f"{BOT}/100", telegram.url):
        assert Target(Notify(name="a", url=url)).send("title", "body").status == status


def test_old_and_unreadable_rows_and_unstored_alarms_are_each_dealt_with_once(start, tmp_path):
    chat = start(Chat())
    sender, early = start(Sender(tmp_path, chat.url)), alarm("p2", "top_overrun")
    sender.notifier.send_unstored(early)
    wait_for(lambda: chat.taken("p2"))
    released = alarm("p1", "safety_distance").model_dump_json()
    save(sender.engine, [], [Message("notify-chat", "", body) for body in ("{", released)])
    sender.store(early)
    wait_for(sender.is_empty)
    assert (len(chat.taken("p1")), len(chat.taken("p2"))) == (1, 1)


def test_a_critical_alarm_is_read_past_a_backlog_too_long_to_hold(start, tmp_path, monkeypatch):
    monkeypatch.setattr(notify, "_MOST_HELD", 5)
    chat = start(Chat(lambda _, text: 200 if "safety_distance" in text else 503))
    sender = start(Sender(tmp_path, chat.url))
    sender.store(*(alarm(f"p{n}") for n in range(20)), alarm("p1", "safety_distance"))
    wait_for(chat.taken)


def test_a_stuck_target_is_an_alarm_that_goes_out_by_the_others(start, tmp_path):
    good, stuck = start(Chat()), start(Chat(lambda *_: 401))
    targets = [
        {"name": "good", "url": good.url},
        {"name": "stuck", "url": f"json://user:hunter2@{stuck.address}"},
    ]
    url = f"modbus-tcp://127.0.0.1:{free_port()}"
    presses = [press_table(id=f"p{n}", source={"url": url, "unit": n}) for n in (1, 2, 3)]
    service = start(Service(tmp_path, presses, notify=targets))
    (told,) = wait_for(lambda: good.taken("delivery_failed"))
    assert "Notifications to stuck: it answers with HTTP status 401" in told.text
    assert told.text.count("delivery_failed: high (") == 1
    assert service.request("GET", "/readyz").json()["notifications"] is False
    stuck.answer = lambda *_: 200
    wait_for(lambda: "delivery_failed" not in service.status()["alarms"])
    assert service.request("GET", "/readyz").is_success
    assert stuck.taken("p3 signal_lost")
    assert "hunter2" not in service.log + told.text


def test_check_loads_every_url_that_it_can_read(tmp_path):
    absent = {"name": "away", "url": {"env": "PRESSWATCH_NO_SUCH_URL"}}
    old = {"name": "teams", "url": "msteams://hunter2/b/c"}
    result = cli("check", write_config(tmp_path, notify=[absent, old]))
    assert result.returncode == 2
    assert "notify[teams].url" in result.stderr
    assert "workflows://" in result.stderr
    assert "hunter2" not in result.stdout + result.stderr
    result = cli("check", write_config(tmp_path, notify=[absent]))
    assert result.returncode == 0
    assert "PRESSWATCH_NO_SUCH_URL is not set, so this URL was not checked" in result.stdout


def test_apprise_has_every_scheme_that_the_manual_suggests():
    from apprise.plugins import N_MGR

    (row,) = re.findall(r"Any Apprise URL.*", (ROOT / "docs" / "alarms.md").read_text("utf-8"))
    schemes = re.findall(r"`(\w+)://`", row)
    assert schemes
    assert [scheme for scheme in schemes if scheme not in N_MGR] == []
