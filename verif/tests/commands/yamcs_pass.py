"""Flies one pass from Yamcs, in the working folder, and prints what both ends saw as JSON.

test_yamcs.py starts it in a private network namespace: yamcs_pass.py JARS COMMANDS [KEY=VALUE ...]
"""

import json
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

EXAMPLE = Path(__file__).resolve().parents[3] / "examples" / "yamcs"
COP1 = "cop1/taus/uplink.vc0/status"
PROCESSOR = "processors/taus/realtime"
#: For any one step, the first compiling of the Verilog among them.
PATIENCE_S = 900
POLL_S = 0.2
MEASURED = (
    "measurement_count",
    "measurement_kind",
    "measured_in_lock",
    "measured_frame",
    "code_phase",
    "eta",
)
#: What docs/yamcs.md says to change in the link `downlink` for AOS frames, each at its first place.
FOR_AOS = {
    "frameType: TM": "frameType: AOS\n    insertZoneLength: 12\n    frameHeaderErrorControlPresent: false",
    "spacecraftId: 677": "spacecraftId: 165",
    "- vcId: 0": "- ocfPresent: true\n        vcId: 0",
    "- vcId: 7\n        service: PACKET": "- ocfPresent: true\n        vcId: 63\n        service: IDLE",
}


def api(path, body=None):
    data = None if body is None else json.dumps(body).encode()
    with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:8090/api/{path}", data, PATIENCE_S) as answer:
        return json.load(answer)


def plain(value):
    """One of Yamcs's typed values."""
    return next(item for key, item in value.items() if key != "type")


def parameter(name):
    value = api(f"{PROCESSOR}/parameters/taus/{name}").get("engValue")
    return value and plain(value)


def history():
    """Each command's attributes, in the order of issue."""
    entries = api("archive/taus/commands?order=asc&limit=1000").get("entry", [])
    return [{each["name"]: plain(each["value"]) for each in entry["attr"]} for entry in entries]


def archived(container):
    listed = api(f"archive/taus/packets?name=/taus/{container}&order=asc&limit=1000")
    return [each["packet"] for each in listed.get("packets", [])]


def races():
    """How often Yamcs failed inside itself while it passed a packet's parameters to its verifiers."""
    return Path("yamcs.log").read_text().count("ParameterProcessorManager.sendToProcessor")


def measurements():
    """The core's packets in the archive, and the parameters of the last, once no more come."""
    seen = None
    while True:
        measured = {name: parameter(name) for name in MEASURED}
        before, seen = seen, {"packets": archived("measurement"), "measured": measured}
        if seen == before:
            return seen
        time.sleep(10 * POLL_S)


def logged_s(event):
    """The times in the log of `taus serve` that the pattern `event` finds."""
    return [float(time_s) for time_s in re.findall(event, Path("serve.log").read_text())] or [0.0]


class Pass(ExitStack):
    def __init__(self):
        super().__init__()
        self._processes = {}

    def start(self, name, line, **streams):
        log = self.enter_context(open(f"{name}.log", "w"))
        process = self.enter_context(subprocess.Popen(line, **{"stdout": log, "stderr": log} | streams))
        self.callback(process.terminate)
        self._processes[name] = process
        return process

    def until(self, what, condition):
        deadline_s = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline_s:
            if ended := [name for name, process in self._processes.items() if process.poll() is not None]:
                sys.exit(f"{ended[0]} ended before {what}")
            with suppress(OSError):  # Yamcs is not up yet
                if condition():
                    return
            time.sleep(POLL_S)
        sys.exit(f"gave up waiting for {what}")


def fly(flown, jars, count, keys):
    shutil.copytree(EXAMPLE / "etc", "etc")
    shutil.copytree(EXAMPLE / "mdb", "mdb")
    if "downlink.frame_type=aos" in keys:
        mission = Path("etc/yamcs.taus.yaml")
        for old, new in FOR_AOS.items():
            mission.write_text(mission.read_text().replace(old, new, 1))
    flown.start("yamcs", ["java", "-cp", f"{jars}/*", "org.yamcs.YamcsServer", "--etc-dir", "etc"])
    flown.until("Yamcs", lambda: api("instances/taus")["state"] == "RUNNING")
    line = [sys.executable, "-m", "taus", "serve", "commands", "--engine", "rtl", "--json"]
    serve = flown.start("serve", line + [f"--set={key}" for key in keys], stdout=subprocess.PIPE)
    flown.until(
        "COP-1 and ranging", lambda: api(COP1)["state"] == "ACTIVE" and logged_s(r"range at (\S+)")[-1]
    )
    for number in range(count):
        api(f"{PROCESSOR}/commands/taus/ping", {"args": {"number": number}})
    flown.until("COP-1's acknowledgements", lambda: api(COP1)["nnR"] == count)
    flown.until("the echoes", lambda: len(archived("acknowledgement")) == count)
    flown.until(
        "the completions",
        lambda: sum("CommandComplete_Status" in each for each in history()) + races() >= count,
    )
    last_s = logged_s(r"(\S+) s  command \d+ accepted")[-1]
    flown.until("later ranges", lambda: logged_s(r"range at (\S+)")[-1] > last_s)
    parameters = {name: parameter(name) for name in ("commands", "last_sequence", "code_lock")}
    seen = {"cop1": api(COP1), "commands": history(), "parameters": parameters, "races": races()}
    serve.terminate()
    seen["served"] = json.loads(serve.communicate(timeout=PATIENCE_S)[0])
    return seen | measurements()


if __name__ == "__main__":
    if [name for _, name in socket.if_nameindex() if name != "lo"]:
        sys.exit("Yamcs would listen on a real network here: run this through test_yamcs.py")
    with Pass() as flown:
        print(json.dumps(fly(flown, sys.argv[1], int(sys.argv[2]), sys.argv[3:])))
