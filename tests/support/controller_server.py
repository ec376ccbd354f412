"""Runs somebody else's S7 or Logix server on loopback, and lets its parent use the PLC's memory.

python controller_server.py snap7|cpppo PORT AREAS

AREAS is JSON: sizes in bytes by area for Snap7, and types such as "INT[518]" by tag for cpppo. Each
line of input is a method's name and its arguments as JSON, and is answered by one line.
"""

import ctypes
import json
import sys
import threading


class Snap7:
    """The server of the C library."""

    def __init__(self, port, sizes):
        import snap7

        self._server = snap7.server.Server(log=False)
        self._areas = {area: (ctypes.c_uint8 * size)() for area, size in sizes.items()}
        kinds = {"I": "PE", "Q": "PA", "M": "MK"}
        for area, memory in self._areas.items():
            kind = snap7.type.SrvArea[kinds.get(area, "DB")]
            self._server.register_area(kind, int(area[2:] or 0), memory)
        self._server.start_to("127.0.0.1", port)

    def put(self, area, start, content):
        data = bytes.fromhex(content)
        memoryview(self._areas[area]).cast("B")[start : start + len(data)] = data

    def get(self, area, start, size):
        return bytes(self._areas[area])[start : start + size].hex()

    def set_running(self, running):
        self._server.set_cpu_status(8 if running else 4)


class Cpppo:
    """cpppo's simulated ControlLogix. It is under the GPL, and only this process loads it."""

    def __init__(self, port, types):
        from cpppo.server.enip import device, main

        self._device, self._tags = device, {}
        tags, ready = self._tags, threading.Event()

        class Tag(device.Attribute):
            def __init__(self, name, *args, **options):
                super().__init__(name, *args, **options)
                tags[name] = self

        arguments = ["--no-config", "--no-udp", "--address", f"127.0.0.1:{port}"]
        arguments += [f"{tag}={kind}" for tag, kind in types.items()]
        options = {"argv": arguments, "attribute_class": Tag, "idle_service": ready.set}
        threading.Thread(target=main.main, kwargs=options, daemon=True).start()
        assert ready.wait(90)

    def put(self, tag, start, values):
        self._tags[tag][start : start + len(values)] = values

    def get(self, tag, start, count):
        return self._tags[tag][start : start + count]

    def set_running(self, running):
        self.set_status(0x3060 if running else 0x3070)

    def set_status(self, word):
        # It makes its objects at the first request.
        if status := self._device.lookup(1, 1, 5):
            status[0] = word


if __name__ == "__main__":
    kind, port, areas = sys.argv[1:]
    server = {"snap7": Snap7, "cpppo": Cpppo}[kind](int(port), json.loads(areas))
    for line in sys.stdin:
        method, *arguments = json.loads(line)
        print(json.dumps(getattr(server, method)(*arguments)), flush=True)
