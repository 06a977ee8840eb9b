"""A simulator program for tests. It logs what it does in the folder that it is given.

Usage: FOLDER [FAULT AFTER [once]]: once AFTER simulations are in the log, it commits the fault.
"""

import json
import os
import subprocess
import sys
import time
import zlib
from pathlib import Path

folder, fault, after, once = Path(sys.argv[1]), *[*sys.argv[2:], "", "", ""][:3]


def log(name, text):
    with (folder / name).open("a") as file:
        print(text, file=file)


def is_due():
    if not fault or (once and (folder / "faults").exists()):
        return False
    return len((folder / "finished").read_text().splitlines()) >= int(after)


def misbehave(players):
    log("faults", fault)
    print("\x1b[31mthe market is closed", file=sys.stderr)
    if fault in ("hang", "abandon"):
        log("pids", subprocess.Popen(["sleep", "600"]).pid)
    if fault == "hang":
        time.sleep(600)
    elif fault in ("exit", "abandon"):
        sys.exit(3)
    elif fault == "chatter":
        print("Loading the market...")
    elif fault == "nan":
        players[0]["payoff"] = float("nan")
    elif fault == "forget":
        players.pop()
    elif fault == "flood":
        sys.stderr.write("x" * 500_000)


log("pids", os.getpid())
(folder / "finished").touch()
for line in sys.stdin:
    request = json.loads(line)
    profile = json.dumps(request["assignment"], sort_keys=True)
    scale = request["configuration"].get("scale", 1)
    players = [
        {"role": role, "strategy": name, "payoff": scale * zlib.adler32(text.encode()) ** 3 % 101}
        for role, own in request["assignment"].items()
        for name, count in own.items()
        for text in [profile + role + name] * count
    ]
    if is_due():
        misbehave(players)
    else:
        log("finished", profile)
    print(json.dumps({"players": players, "features": {"volume": 1}}), flush=True)
