"""The time and memory that a full build takes."""

import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL

import psutil

ROOT = Path(__file__).parents[1]


def memory(build: psutil.Process) -> int:
    """Resident bytes of the build and its kernels together."""
    total = 0
    for process in [build, *build.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


def main() -> None:
    program = Path(sys.executable).with_name("jupyter-book")
    with tempfile.TemporaryDirectory() as output:
        command = [program, "build", ROOT, "--warningiserror", "--path-output", output]
        start, peak = time.perf_counter(), 0
        build = psutil.Popen(command, stdout=DEVNULL)
        while build.poll() is None:
            peak = max(peak, memory(build))
            time.sleep(0.2)
        seconds = time.perf_counter() - start
    if build.returncode:
        sys.exit("the build failed")
    print(f"\nA full build: {seconds:.0f} s, and {peak / 1e9:.1f} GB at its peak")


if __name__ == "__main__":
    main()
