"""Editing the file's text, replacing the file, and deciding that a run is the first."""

import itertools
import os
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from presswatch._app.setup import config_file
from presswatch._app.setup.config_file import Snapshot
from presswatch._app.setup.first_run import create_file
from presswatch._app.setup.toml_edit import with_press
from presswatch._cli.run import run
from presswatch._model.settings.monitor import load_open_config
from presswatch._util.errors import InputError, RefusedError
from tests.support.presses import EXAMPLE, merged, press_table

TWO = (
    EXAMPLE + "\n# About the second.\n" + EXAMPLE[EXAMPLE.index("[[press]]") :].replace("p1", "p2")
)
TWO += "\n# About the log.\n[log]\nlevel = 'error'\n"
GUARD = press_table()["guard"]
EDITS = [
    {"name": 'A "name" # with\\ marks'},
    {"guard": [GUARD, GUARD | {"distance_mm": 600.5}]},
    {"guard": {"distance_mm": 400, "allowance_ms": 5}},
    {"brake": None, "permit": {"requires_stop_test": True}},
    {"brake": False},
    {"source": {"signals": None, "buffer": {"holding": 100, "flags": ["guard_clear"]}}},
    {"source": {"signals": {"brake": {"holding": 9, "invert": True}, "heartbeat": {"input": 1}}}},
]


def test_any_two_edits_keep_the_other_tables_and_their_comments():
    for first, second in itertools.permutations(EDITS, 2):
        text = with_press(TWO, 0, press_table(**first))
        text = with_press(text, 0, table := merged(press_table(), second))
        assert tomllib.loads(text)["press"] == [table, press_table(id="p2")]
        assert text.startswith(TWO[: TWO.index("[[press]]")])
        assert text.endswith(TWO[TWO.index("# About the second.") :]), (first, second)


def test_removing_a_press_takes_only_its_own_comments():
    one = with_press(TWO, 0, None)
    assert "About the second" in one
    none = with_press(one, 0, None)
    assert [line for line in none.splitlines() if "#" in line] == [
        EXAMPLE.splitlines()[0],
        "# About the log.",
    ]
    again = with_press(none, 0, press_table())
    assert tomllib.loads(again)["press"] == [press_table()]
    assert "position = { holding = 0 }\n" in again


def test_a_layout_that_cannot_be_edited_is_refused():
    with pytest.raises(RefusedError, match="by hand"):
        with_press('press = [{ id = "p1" }]', 1, press_table())


def test_the_file_keeps_its_link_mode_and_line_ends(tmp_path):
    real, link = tmp_path / "real.toml", tmp_path / "plant.toml"
    real.write_bytes(b"\xef\xbb\xbfa = 1\r\n")
    real.chmod(0o640)
    link.symlink_to(real)
    Snapshot.of(link).replace("a = 2\n")
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"\xef\xbb\xbfa = 2\r\n", 0o640)
    assert link.is_symlink()
    assert sorted(tmp_path.iterdir()) == [link, real]


def test_an_edit_during_the_save_is_not_overwritten(tmp_path, monkeypatch):
    path = tmp_path / "plant.toml"
    path.write_text("a = 1\n")
    monkeypatch.setattr(config_file.os, "fsync", lambda _: path.write_text("a = 3\n"))
    with pytest.raises(RefusedError, match="edited during the save"):
        Snapshot.of(path).replace("a = 2\n")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("a = 3\n", [path])


# Kills a fork of itself before the first call into C, then the second, and so on to the end.
KILLER = """
import itertools, os, pathlib, signal, sys
from presswatch._app.setup.config_file import Snapshot
path, new = pathlib.Path(sys.argv[1]), "new" * 50_000
for last in itertools.count():
    path.write_text("old")
    snapshot, calls = Snapshot.of(path), itertools.count()
    def watch(_frame, event, function):
        on_disk = event == "c_call" and function.__module__ in ("posix", "io", "_io", None)
        if on_disk and not isinstance(function.__self__, str | list | dict) and next(calls) == last:
            os.kill(os.getpid(), signal.SIGKILL)
    if not os.fork():
        sys.setprofile(watch)
        snapshot.replace(new)
        os._exit(0)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    print({"old": "old", new: "new"}.get(path.read_text(), "torn"), status)
    if status >= 0:
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_at_any_call_of_a_save_leaves_the_old_file_or_the_new(tmp_path):
    command = [sys.executable, "-c", KILLER, tmp_path / "plant.toml"]
    *killed, last = subprocess.check_output(command, text=True).splitlines()
    assert set(killed) == {f"{file} {-signal.SIGKILL}" for file in ("old", "new")}
    assert (len(killed) > 15, last) == (True, "new 0")
    assert [path.name for path in tmp_path.iterdir()] == ["plant.toml"]


@pytest.mark.parametrize(
    ("asked", "beside", "service"),
    [
        ("plnat.toml", "plant.toml", False),
        ("plant.toml", "presswatch.db", False),
        ("{folder}/plant.toml", None, False),
        ("plant", None, False),
        ("plant.toml", None, True),
    ],
)
def test_a_missing_file_is_an_error_unless_it_is_surely_new(
    tmp_path, monkeypatch, asked, beside, service
):
    monkeypatch.chdir(tmp_path)
    if beside:
        Path(beside).touch()
    if service:
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    with pytest.raises(InputError, match=r"cannot be read.*--setup"):
        run(Path(asked.format(folder=tmp_path)))
    assert [path.name for path in tmp_path.iterdir()] == [beside] * bool(beside)


def test_a_service_does_not_start_with_no_press(tmp_path, monkeypatch):
    create_file(path := tmp_path / "plant.toml", 0)
    assert (load_open_config(path).press, path.stat().st_mode & 0o777) == ([], 0o600)
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
    with pytest.raises(InputError, match="there is none"):
        run(path)
