"""How long a certificate takes, and what uploads do to sampling: python -m benchmarks.certify"""

import socket
import statistics
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from tests.support.presses import ROOT, press_table
from tests.support.processes import Service, Simulator, cli, program, wait_for

_EXAMPLES = ROOT / "config" / "certify"
_UPLOAD_BYTES = 99_000_000
_ROUNDS, _ROUND_S = 3, 5


def command_s(folder: Path) -> list[float]:
    """The whole command, from ten recorded stops to a Portuguese PDF."""
    arguments = [_EXAMPLES / "stops.csv", "--config", _EXAMPLES / "press.toml", "--lang", "pt-BR"]
    times_s = []
    for _ in range(5):
        began_s = time.monotonic()
        cli("certify", *arguments, "--pdf", folder / "certificate.pdf", "--force", check=True)
        times_s.append(time.monotonic() - began_s)
    return times_s


def _relay(listener: socket.socket, plc_port: int, polls_s: list[float]) -> None:
    """Passes the monitor's polls on to the PLC, and notes when each came."""
    with listener.accept()[0] as monitor, socket.create_connection(("127.0.0.1", plc_port)) as plc:
        while request := monitor.recv(4096):
            polls_s.append(time.monotonic())
            plc.sendall(request)
            monitor.sendall(plc.recv(4096))


def poll_gaps_ms(folder: Path) -> tuple[dict[str, list[float]], int]:
    """The times between polls at 10 ms, in rounds with and without uploads; and their number."""
    # A file that is refused at once, so that the monitor's own share, the upload, is most of it.
    (large := folder / "large.csv").write_bytes(b"%PDF" + bytes(_UPLOAD_BYTES))
    polls_s: list[float] = []
    gaps_ms: dict[str, list[float]] = {"idle": [], "uploading": []}
    with Simulator(folder, {}).start() as plc, socket.create_server(("127.0.0.1", 0)) as listener:
        plc_port = int(plc.url.rpartition(":")[2])
        threading.Thread(target=_relay, args=(listener, plc_port, polls_s), daemon=True).start()
        source = {"url": f"modbus-tcp://127.0.0.1:{listener.getsockname()[1]}", "reply_ms": 3000}
        with Service(folder, [press_table(source=source | {"lost_ms": 4000})]).start() as service:
            wait_for(lambda: len(polls_s) > 200)
            curl = [program("curl"), "-s", "--noproxy", "*", "-F", f"file=@{large}"]
            uploads = 0
            for name in [*gaps_ms] * _ROUNDS:
                first, until_s = len(polls_s), time.monotonic() + _ROUND_S
                while name == "uploading" and time.monotonic() < until_s:
                    reply = subprocess.check_output(
                        [*curl, f"{service.url}/api/v1/certify/columns"]
                    )
                    assert b"a PDF" in reply, reply
                    uploads += 1
                time.sleep(max(0, until_s - time.monotonic()))
                gaps_ms[name] += (1000 * np.diff(polls_s[first:])).tolist()
    return gaps_ms, uploads


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        times_s = command_s(Path(scratch))
        print(f"certify: median {statistics.median(times_s):.1f} s, longest {max(times_s):.1f} s")
        gaps, count = poll_gaps_ms(Path(scratch))
    print(f"{count} uploads of {_UPLOAD_BYTES / 1e6:.0f} MB")
    for state, values in gaps.items():
        median, high, most = np.percentile(values, [50, 99, 100])
        print(f"{state}: between polls {median:.1f} ms, 99 % within {high:.1f}, at most {most:.1f}")
