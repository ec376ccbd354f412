import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import trustme

from tests.support.presses import press_table
from tests.support.processes import Service, cli, free_port, wait_for, write_config

ROLES = [None, "viewer", "operator", "engineer"]
PASSWORD = "a long enough phrase"
PRESS = "/api/v1/presses/{press_id}"
SETUP = "/api/v1/setup"
NEEDS = {
    None: [
        "GET /healthz",
        "GET /readyz",
        "GET /api/v1/session",
        "GET /api/v1/translations",
        "POST /api/v1/login",
        "POST /api/v1/logout",
        "POST /api/v1/first-account",
    ],
    "viewer": ["POST /api/v1/certify/{job}", "POST /api/v1/stop-tests/{test_id}/certificate.pdf"],
    "operator": [
        f"POST {PRESS}/alarms/{{code}}/{verb}"
        for verb in ("acknowledge", "reset", "shelve", "unshelve")
    ]
    + [
        f"POST {PRESS}/alarms/acknowledge",
        f"POST {PRESS}/stop-tests",
        f"POST {PRESS}/stop-tests/cancel",
    ],
    "engineer": [f"POST {PRESS}/{what}" for what in ("maintenance", "service", "test-mode")]
    + ["GET /api/v1/audit/verification", "GET /api/v1/users", "POST /api/v1/users"]
    + [f"POST /api/v1/users/{what}" for what in ("role", "password", "remove", "token", "revoke")]
    + ["GET /api/v1/audit", f"GET {SETUP}", f"GET {SETUP}/history"]
    + [f"GET {SETUP}/{what}" for what in ("searches/{search_id}", "trials/{trial_id}/motion")]
    + [f"POST {SETUP}/{what}" for what in ("review", "mistakes", "save", "searches", "trials")]
    + [f"POST {SETUP}/searches/{{search_id}}/cancel", f"POST {SETUP}/trials/{{trial_id}}/end"],
}


def unplugged():
    return [press_table(source={"url": f"modbus-tcp://127.0.0.1:{free_port()}"})]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A service with a user of each role, and the headers that each would send."""
    with Service(tmp_path_factory.mktemp("accounts"), unplugged()).start() as service:
        assert service.request("GET", "/api/v1/presses").status_code == 200
        service.headers = {None: {}}
        for role in ROLES[1:]:
            cli("user", "add", service.config, role, "--role", role, input=PASSWORD, check=True)
            token = cli("user", "token", service.config, role, "tests", check=True).stdout.strip()
            service.headers[role] = {"Authorization": f"Bearer {token}"}
        yield service


def test_every_route_with_every_role_and_with_none(site):
    paths = site.request("GET", "/openapi.json").json()["paths"]
    routes = [f"{method.upper()} {path}" for path in paths for method in paths[path]]
    listed = {route: role for role, its_routes in NEEDS.items() for route in its_routes}
    assert set(listed) <= set(routes)
    for route in routes:
        method, path = route.split()
        # A new route that changes anything has to be listed above.
        needed = listed[route] if method != "GET" else listed.get(route, "viewer")
        path = re.sub(r"{\w+}", "x", path.replace("{press_id}", "p1"))
        for role in ROLES:
            status = site.request(method, path, headers=site.headers[role]).status_code
            if ROLES.index(role) >= ROLES.index(needed):
                assert status in (200, 404, 422), (route, role)
            else:
                assert status == (403 if role else 401), (route, role)


def log_in(site, name, password=PASSWORD):
    return site.request("POST", "/api/v1/login", json={"name": name, "password": password})


def test_a_cookie_works_from_this_site_only_and_changes_are_named(site):
    cookie = log_in(site, "operator").headers["set-cookie"]
    assert {"HttpOnly", "SameSite=strict"} <= set(cookie.split("; "))
    headers = {"Cookie": cookie.split(";")[0]}
    wait_for(lambda: site.request("GET", "/api/v1/alarms", headers=headers).json()["items"])

    def acknowledge(origin):
        path = "/api/v1/presses/p1/alarms/signal_lost/acknowledge"
        return site.request(
            "POST", path, json={"reason": "seen"}, headers=headers | {"Origin": origin}
        )

    assert acknowledge("http://127.0.0.1:1").status_code == 403
    assert acknowledge(site.url).json()["by"] == "operator"
    site.request("POST", "/api/v1/logout", headers=headers)
    assert acknowledge(site.url).status_code == 401


def test_guessing_is_limited(site):
    statuses = [log_in(site, "viewer", f"guess {n}").status_code for n in range(6)]
    assert statuses == [401] * 5 + [429]
    assert log_in(site, "viewer").status_code == 429
    assert log_in(site, "engineer").status_code == 200


@pytest.mark.parametrize(
    ("content", "status"),
    [(b"x" * 70_000, 413), (b"[" * 60_000, 400), (b'{"minutes": NaN, "reason": "\\ud800"}', 422)],
    ids=["oversized", "nested", "not a number"],
)
def test_a_malformed_request_is_refused(site, content, status):
    headers = site.headers["engineer"] | {"Content-Type": "application/json"}
    reply = site.request("POST", "/api/v1/presses/p1/test-mode", content=content, headers=headers)
    assert (reply.status_code, "detail" in reply.json()) == (status, True)


def test_schemathesis_finds_no_server_error(site, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(
        '[parameters]\npress_id = "p1"\ncode = "signal_lost"\n[generation]\nmax-examples = 12\n'
        # Each report is a process of its own.
        '[[operations]]\ninclude-path-regex = "(pdf|csv|xlsx)$"\ngeneration.max-examples = 2\n'
    )
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{site.url}/openapi.json"]
    command += ["--checks", "not_a_server_error,response_schema_conformance", "--seed", "1"]
    command += ["--phases", "fuzzing", "--mode", "all"]
    # These connect to the address in their body, and tests talk only to loopback. The same body
    # is still tried on setup/review.
    command += ["--exclude-path-regex", "/setup/(searches|trials|save)$"]
    command += ["-H", f"Authorization: {site.headers['engineer']['Authorization']}"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert re.search(r"Tested: \d\d", result.stdout)
    assert "Traceback" not in site.log


def test_beyond_loopback_it_refuses_to_start_without_an_account(tmp_path):
    result = cli("run", write_config(tmp_path, unplugged(), http={"host": "0.0.0.0"}))
    assert (result.returncode, "needs an account" in result.stderr) == (2, True)


def test_tls_and_a_first_account_from_a_secret(start, tmp_path):
    trustme.CA().issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "s.pem"
    )
    http = {"cert_file": "s.pem", "first_account": {"name": "admin", "password": {"env": "P"}}}
    service = Service(tmp_path, unplugged(), http=http, env={"P": PASSWORD})
    service.url = service.url.replace("http", "https")
    assert "Secure" in log_in(start(service), "admin").headers["set-cookie"]
    assert PASSWORD.encode() not in b"".join(path.read_bytes() for path in tmp_path.iterdir())


def test_the_audit_log_holds_maintenance_and_changed_limits_and_shows_tampering(tmp_path):
    work = ["--by", "Tester", "--system", "brake", "--work", "relined", "--parts", "disc"]
    work += ["--safety-condition", "good", "--conclusion", "fit"]
    for distance_mm in (500, 450):
        path = write_config(tmp_path, [press_table(guard={"distance_mm": distance_mm})])
        cli("press", "maintenance", path, "p1", *work, check=True)
    entries = json.loads(cli("audit", "list", path, "--json").stdout)["items"]
    assert [entry["action"] for entry in entries] == ["maintenance", "settings"] * 2
    assert entries[1]["details"]["changes"] == {"guard.1.distance_mm": [500, 450]}
    head = cli("audit", "verify", path, check=True).stdout.split()[-1]

    def tamper(script):
        with closing(sqlite3.connect(tmp_path / "presswatch.db")) as connection:
            connection.executescript(script)

    for script in ("DELETE FROM audit", "UPDATE audit SET press = 'p2'"):
        with pytest.raises(sqlite3.IntegrityError, match="append-only"):
            tamper(script)
    tamper("DROP TRIGGER audit_no_delete; DROP TRIGGER audit_no_update")
    tamper("DELETE FROM audit WHERE seq = 4")
    assert "cut short" in cli("audit", "verify", path, "--expect", head).stdout
    tamper("UPDATE audit SET body = replace(body, 'relined', 'painted')")
    result = cli("audit", "verify", path)
    assert (result.returncode, "at entry 2" in result.stdout) == (1, True)
