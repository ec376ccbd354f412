"""A pytest plugin that plays `presswatch hil` scenarios in your own tests. See docs/hil.md.

pytest loads it wherever presswatch is installed, so it imports the rig only when that is used.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from presswatch._tools.rig.report import Report, Verdict

__all__ = ["Hil", "Report", "Verdict", "presswatch_hil"]

_File = str | os.PathLike[str]


class Hil:
    """What the `presswatch_hil` fixture gives."""

    def __call__(
        self,
        scenario: _File,
        *,
        check: bool = True,
        config: _File | None = None,
        machine: _File | None = None,
        press: str | None = None,
        real_time: bool = False,
        monitor: str | None = None,
        controller: str | Sequence[str] | None = None,
        lockstep: bool = False,
        host: str | None = None,
        port: int | None = None,
        max_lag_ms: float | None = None,
        wait_s: float = 30,
        trace: _File | None = None,
    ) -> Report:
        """Plays a scenario, with the command's flags as keywords.

        The test fails unless the scenario passes; with `check=False`, only if its file is wrong.
        """
        __tracebackhide__ = True
        from presswatch._tools.rig.plan import Options, Planner
        from presswatch._tools.rig.run import run
        from presswatch._util.errors import InputError

        options = Options(
            config=None if config is None else Path(config),
            machine=None if machine is None else Path(machine),
            press=press,
            monitor=monitor,
            controller=controller,
            real_time=real_time,
            lockstep=lockstep,
            host=host,
            port=port,
            max_lag_ms=max_lag_ms,
            wait_s=wait_s,
            trace=None if trace is None else Path(trace),
        )
        try:
            plan = Planner(options).plan(Path(scenario))
            # A thread of its own, since an async test's thread already has an event loop.
            with ThreadPoolExecutor(1) as thread:
                report = thread.submit(run, plan).result()
        except InputError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        if check and report.outcome == "skipped":
            pytest.skip(str(report))
        if check and not report.passed:
            pytest.fail(str(report), pytrace=False)
        return report


@pytest.fixture
def presswatch_hil() -> Hil:
    """Plays a scenario file on a simulated press: `presswatch_hil("worn-brake.toml")`."""
    return Hil()
