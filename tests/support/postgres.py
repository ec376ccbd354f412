"""A PostgreSQL server of the tests' own, on a free loopback port."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.support.processes import Process, free_port


class Postgres(Process):
    def __init__(self):
        found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
        initdb = next(filter(None, found), None) or pytest.skip("PostgreSQL is not installed")
        self._folder, self.port = Path(tempfile.mkdtemp()), free_port()
        self._names = (f"plant{number}" for number in itertools.count())
        # It refuses to run as root.
        options = {"cwd": self._folder} | ({"user": "nobody"} if os.geteuid() == 0 else {})
        if "user" in options:
            shutil.chown(self._folder, "nobody")
        data = self._folder / "data"
        command = [
            initdb,
            "-D",
            data,
            "-U",
            "tests",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-locale",
            "-N",
        ]
        subprocess.run(command, check=True, capture_output=True, **options)
        server = [Path(initdb).resolve().with_name("postgres"), "-D", data, "-p", self.port]
        server += ["-h", "127.0.0.1", "-k", "", "-F"]
        super().__init__(server, self._folder / "log", **options)

    def ready(self):
        try:
            psycopg.connect(self._url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self, encoding="UTF8"):
        name = next(self._names)
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} ENCODING {encoding} TEMPLATE template0")
        return self._url(name)

    def stop(self, number=signal.SIGINT):
        return super().stop(number)

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def _url(self, name):
        return f"postgresql://tests@127.0.0.1:{self.port}/{name}"
