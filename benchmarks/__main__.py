"""Run the named benchmarks, or all of them, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

from benchmarks.harness import machine


def main() -> int:
    modules = sorted(Path(__file__).parent.glob("*.py"))
    known = [path.stem for path in modules if path.stem not in ("__init__", "__main__", "harness")]
    names = sys.argv[1:] or known
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from {', '.join(known)}.")
    print(machine(), flush=True)
    runs = [subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]) for name in names]
    return max(run.returncode != 0 for run in runs)


if __name__ == "__main__":
    sys.exit(main())
