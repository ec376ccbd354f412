"""The rules, the Grafana board's queries and the compose settings, against a real Prometheus."""

import json
import re
import subprocess
import time
import tomllib

import httpx2
import pytest
import yaml

from tests.support.presses import ROOT, press_table
from tests.support.processes import (
    PRESSWATCH,
    Process,
    Service,
    cli,
    free_port,
    listening,
    program,
    wait_for,
)

FOLDER = ROOT / "dashboards" / "prometheus"
BOARD = json.loads((ROOT / "dashboards/grafana/boards/presswatch.json").read_bytes())
PANELS = {panel["title"]: panel for panel in BOARD["panels"] if "targets" in panel}
PASSWORD = "only for this test"


def promtool(*args, text=None):
    command = [program("promtool"), *args]
    done = subprocess.run(command, input=text, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr


class Prometheus(Process):
    """With the shipped settings, but quicker, and aimed at a monitor on loopback."""

    def __init__(self, folder, monitor_port, **job):
        config = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(FOLDER / name) for name in config["rule_files"]]
        (shipped,) = config["scrape_configs"]
        shipped.update(job, static_configs=[{"targets": [f"127.0.0.1:{monitor_port}"]}])
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        self.port = free_port()
        command = [
            program("prometheus"),
            f"--config.file={folder / 'prometheus.yml'}",
            f"--storage.tsdb.path={folder / 'tsdb'}",
            f"--web.listen-address=127.0.0.1:{self.port}",
        ]
        super().__init__(command, folder / "prometheus.log")

    def _get(self, path, **params):
        url = f"http://127.0.0.1:{self.port}/{path}"
        return httpx2.get(url, params=params, timeout=30, trust_env=False)

    def ready(self):
        return listening(self.port) and self._get("-/ready").is_success

    def api(self, path, **params):
        answer = self._get(f"api/v1/{path}", **params)
        assert answer.is_success, answer.text
        return answer.json()["data"]

    def query(self, expr, **params):
        return self.api("query", query=expr, **params)["result"]

    def ask(self, target):
        """As Grafana would, with the press `wearing` chosen."""
        expr = re.sub(r"\$__(range|rate_interval)", "1m", target["expr"])
        expr = expr.replace("$press", "wearing")
        if target["instant"]:
            return self.query(expr)
        now_s = time.time()
        return self.api("query_range", query=expr, start=now_s - 60, end=now_s, step=1)["result"]

    def shown(self, title):
        """The words on a panel's tiles."""
        (target,) = PANELS[title]["targets"]
        return {
            row["metric"].get("press"): word(title, row["value"][1]) for row in self.ask(target)
        }


def word(title, value):
    return PANELS[title]["fieldConfig"]["defaults"]["mappings"][0]["options"][value]["text"]


def test_promtool_accepts_the_settings_and_every_rule_passes_a_test():
    promtool("check", "config", FOLDER / "prometheus.yml")
    promtool("check", "rules", "--lint-fatal", FOLDER / "rules.yml")
    promtool("test", "rules", FOLDER / "rules.test.yml")
    tests = yaml.safe_load((FOLDER / "rules.test.yml").read_text())["tests"]
    cases = [case for test in tests for case in test.get("alert_rule_test", [])]
    fired = {case["alertname"] for case in cases if case["exp_alerts"]}
    assert fired == set(re.findall(r"- alert: (\w+)", (FOLDER / "rules.yml").read_text()))


def test_the_board_follows_the_demo_and_shows_its_end(start, tmp_path):
    program("prometheus")
    demo = start(Process([*PRESSWATCH, "demo", "--port", 0], tmp_path / "demo.log"))
    port = wait_for(lambda: re.search(r"http://127.0.0.1:(\d+)", demo.log))[1]
    prometheus = start(Prometheus(tmp_path, port))
    wait_for(lambda: prometheus.shown("State").get("healthy") == "ok")
    wait_for(lambda: prometheus.query("count_over_time(presswatch_link_up[1m]) > 2"))
    wait_for(lambda: prometheus.query("presswatch_alarm_active == 1"))

    targets = [target for panel in PANELS.values() for target in panel["targets"]]
    # A scrape that takes over its second leaves every query without an answer until the next.
    for target in targets:
        wait_for(lambda target=target: prometheus.ask(target))
    (variable,) = (v for v in BOARD["templating"]["list"] if v["type"] == "query")
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    presses = prometheus.api(f"label/{label}/values", **{"match[]": metric})
    assert {"healthy", "wearing", "failing"} <= set(presses)
    wait_for(lambda: prometheus.shown("Monitors") == {None: "answers"})
    metrics = httpx2.get(f"http://127.0.0.1:{port}/metrics", timeout=90, trust_env=False)
    promtool("check", "metrics", text=metrics.raise_for_status().text)

    # Prometheus would answer with a last sample for five minutes, had it stopped scraping.
    later = prometheus.query(PANELS["State"]["targets"][0]["expr"], time=time.time() + 60)
    assert {word("State", row["value"][1]) for row in later} == {"◆ NOT MONITORED"}

    demo.stop()
    ended_s = time.time()
    wait_for(lambda: prometheus.query(f"timestamp(up) > {ended_s}"))
    wait_for(lambda: prometheus.query('ALERTS{alertname="PresswatchDown"}'))
    assert prometheus.shown("State") == dict.fromkeys(presses, "◆ NOT MONITORED")
    assert prometheus.shown("Monitors") == {None: "◆ NOT MONITORED"}
    assert prometheus.ask(PANELS["Standing margin"]["targets"][0]) == []


@pytest.fixture
def unplugged():
    return [press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})]


def test_prometheus_scrapes_with_a_viewers_token(start, tmp_path, unplugged):
    service = start(Service(tmp_path, unplugged))
    cli("user", "add", service.config, "metrics", "--role", "viewer", input=PASSWORD, check=True)
    token = tmp_path / "token"
    token.write_text(cli("user", "token", service.config, "metrics", "scrape", check=True).stdout)
    assert service.request("GET", "/metrics").status_code == 401
    job = {"authorization": {"credentials_file": str(token)}}
    prometheus = start(Prometheus(tmp_path, service.port, **job))
    assert wait_for(lambda: prometheus.shown("State")) == {"p1": "◆ NOT MONITORED"}


def test_the_compose_monitor_lets_its_prometheus_in(start, tmp_path, unplugged):
    http = tomllib.loads((ROOT / "config/compose/plant.toml").read_text())["http"]
    (tmp_path / "password").write_text(PASSWORD)
    http["first_account"]["password"]["file"] = str(tmp_path / "password")
    (job,) = yaml.safe_load((FOLDER / "prometheus.yml").read_text())["scrape_configs"]
    (target,) = job["static_configs"][0]["targets"]
    assert target.endswith(f":{http.pop('port')}")
    service = start(Service(tmp_path, unplugged, http=http | {"host": "127.0.0.1"}))
    assert service.request("GET", "/metrics", headers={"Host": target}).status_code == 200


def test_compose_mounts_files_that_exist():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"].values()
    sources = [volume.split(":")[0] for service in services for volume in service["volumes"]]
    assert [path for path in sources if "/" in path and not (ROOT / path).exists()] == []


def test_no_panel_can_hold_on_to_an_old_value():
    assert "NotNull" not in json.dumps(BOARD)
    assert "not a certified safety function" in BOARD["panels"][0]["options"]["content"]
    assert BOARD["refresh"]
    for title, panel in PANELS.items():
        defaults = panel["fieldConfig"]["defaults"]
        assert re.search("not monitored|monitor that is down", defaults["noValue"].lower()), title
        if panel["type"] in ("stat", "table"):
            assert all(target["instant"] for target in panel["targets"]), title
        else:
            assert defaults["custom"]["spanNulls"] is False, title
