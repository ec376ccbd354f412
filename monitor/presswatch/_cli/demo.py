"""`presswatch demo`."""

from pathlib import Path
from typing import Annotated

import typer


def demo(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="For the dashboard. Default: 8080, or a free one."),
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(help="Keep the settings and records here, not in a temporary folder."),
    ] = None,
    presses: Annotated[int, typer.Option(min=4, max=60, help="The size of the plant. Try 30.")] = 4,
) -> None:
    """Run simulated presses, a broker, the monitor and its dashboard, all on loopback."""
    import tempfile

    from presswatch._tools.demo.show import run_demo
    from presswatch._util.logs import start_logging
    from presswatch._util.loops import run_async

    start_logging()
    with tempfile.TemporaryDirectory(
        prefix="presswatch-demo-", ignore_cleanup_errors=True
    ) as scratch:
        run_async(run_demo(port, data_dir or Path(scratch), presses))
