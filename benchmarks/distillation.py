"""How close one exported network comes to a league's mixture, by exact regret."""

import tempfile
import time
from pathlib import Path

import sparring
from benchmarks.harness import print_table

STEPS = {"leduc_poker": 4_000_000, "phantom_ttt": 6_000_000}


def row(game: str) -> list[str]:
    result = sparring.run(game, method="league", steps=STEPS[game])
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        found = sparring.export(result, onnx=Path(folder, "player.onnx"))
    seconds = time.process_time() - began
    return [game, f"{found.mixture_regret:.4f}", f"{found.regret:.4f}", f"{seconds:.0f} s"]


if __name__ == "__main__":
    header = ["game", "the mixture's regret", "the network's", "CPU time of the export"]
    print_table("One model", header, map(row, STEPS))
