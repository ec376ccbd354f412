"""How long a critical alarm takes to reach a chat while 200 lost links are being told.

python -m benchmarks.notices [--runs 3]

The chat is a stand-in that refuses more than 4,096 characters. The press with the worn brake is
frozen until the first message about the lost links has arrived.
"""

import argparse
import signal
import tempfile
import time
from pathlib import Path

from presswatch._model.records import unix_s
from tests.support.chat import Chat
from tests.support.presses import press_table
from tests.support.processes import Service, Simulator, free_port, wait_for

LOST = 200
WORN = {"brake": {"wear": 0.8}, "operator": {"trip_every": 1, "dwell_ms": 100}}


def run(folder: Path) -> str:
    dead = f"modbus-tcp://127.0.0.1:{free_port()}"
    presses = [press_table(id=f"p{n}", source={"url": dead, "unit": n + 1}) for n in range(LOST)]
    with Chat() as chat, Simulator(folder, WORN).start() as simulator:
        presses.append(press_table(id="worn", source={"url": simulator.url}))
        simulator.process.send_signal(signal.SIGSTOP)
        with Service(
            folder, presses, notify=[{"name": "chat", "url": chat.url}]
        ).start() as service:
            try:
                wait_for(chat.taken)
            finally:
                simulator.process.send_signal(signal.SIGCONT)
            told = wait_for(lambda: chat.taken(": critical ("))[0]
            wait_for(lambda: all(chat.taken(f"p{n} signal_lost") for n in range(LOST)))
            critical = (a for a in service.items("alarms") if a["severity"] == "critical")
            raised_s = min(unix_s(alarm["raised_at"]) for alarm in critical)
    delay_s = told.at_s + time.time() - time.monotonic() - raised_s
    refused = len(chat.posts) - len(chat.taken())
    place = f"message {chat.posts.index(told) + 1} of {len(chat.posts)}"
    return f"{delay_s:.2f} s, as {place}; {refused} refused"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3)
    for _ in range(parser.parse_args().runs):
        with tempfile.TemporaryDirectory() as folder:
            print(run(Path(folder)), flush=True)


if __name__ == "__main__":
    main()
