#!/usr/bin/env python3
"""Prints what recording adds to the run time of a Python script that does little but allocate."""

import argparse
import os
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 7
TARGET = 1.5
CALLS_OFFSET = 24  # in a recording's header

SCRIPT = """
table = {}
for i in range(1_000_000):
    table[i * 7919 % 10_000] = (str(i), [i, i + 1], b"x" * (i % 2000))
"""

# Python's own allocator serves objects of up to 512 bytes, unless it is turned off.
MODES = {"as Python comes": "default", "`PYTHONMALLOC=malloc`": "malloc"}


def seconds(command: list[str], allocator: str) -> float:
    start = time.perf_counter()
    subprocess.run(command, env=os.environ | {"PYTHONMALLOC": allocator}, check=True)
    return time.perf_counter() - start


def print_row(label: str, allocator: str, petal: str, output: Path) -> None:
    plain = [sys.executable, "-c", SCRIPT]
    recorded = [petal, "record", "-o", str(output), "--", *plain]
    times = [(seconds(plain, allocator), seconds(recorded, allocator)) for _ in range(ROUNDS)]
    ratios = [slow / fast for fast, slow in times]
    data = output.read_bytes()
    (calls,) = struct.unpack_from("<Q", data, CALLS_OFFSET)
    print(
        f"| {label} | {calls:,} | {len(data) / calls:.1f} "
        f"| {statistics.median(fast for fast, _ in times):.2f} "
        f"| {statistics.median(ratios):.2f} × ({min(ratios):.2f}–{max(ratios):.2f}) | {TARGET} × |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--petal", default="build/bench/command/petal")
    petal = parser.parse_args().petal
    print("| | calls | bytes a call | seconds alone | recorded (range) | target |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for label, allocator in MODES.items():
            print_row(label, allocator, petal, Path(folder) / "recording")


if __name__ == "__main__":
    main()
