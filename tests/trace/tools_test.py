#!/usr/bin/env python3
"""What mtrace, valgrind and heaptrack really write is read with the totals that it should have.

The arguments are print_trace and the program from logged.c.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import NamedTuple

PRINT_TRACE, LOGGED = (str(Path(path).resolve()) for path in sys.argv[1:3])
PEAK_BYTES = 1000 * 10000
FINAL_BYTES = PEAK_BYTES // 2
LIBRARY_BYTES = 100_000  # more than libc and a tool's own library allocate


class Totals(NamedTuple):
    allocations: int  # a resize counts as one
    allocated_bytes: int
    peak_bytes: int
    final_bytes: int
    warning: str


def read(path: Path) -> Totals:
    done = subprocess.run([PRINT_TRACE, path], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    sizes: dict[str, int] = {}
    allocations = allocated = live = peak = 0
    for action, slot, size in re.findall(r"^([arf]) (\d+) (\d+)", done.stdout, re.MULTILINE):
        allocations += action != "f"
        allocated += int(size)
        live += int(size) - sizes.get(slot, 0)
        sizes[slot] = int(size)
        peak = max(peak, live)
    return Totals(allocations, allocated, peak, live, done.stderr)


class Tools(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.log = self.folder / "log"

    def run_tool(self, *command: str, **variables: str) -> "subprocess.CompletedProcess[str]":
        if shutil.which(command[0]) is None:
            self.skipTest(f"{command[0]} is not installed")
        environment = {**os.environ, **variables}
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, check=True
        )

    def assert_near(self, found: int, least: int) -> None:
        self.assertIn(found, range(least, least + LIBRARY_BYTES))

    def mtrace(self, name: str, *arguments: str) -> Totals:
        """The program runs under `name`, which is in each line and so decides where lines tear."""
        variables = {"MALLOC_TRACE": str(self.log), "LD_PRELOAD": "libc_malloc_debug.so.0"}
        subprocess.run([name, *arguments], executable=LOGGED, env=variables, check=True)
        return read(self.log)

    def test_mtrace_gives_the_programs_bytes(self) -> None:
        totals = self.mtrace("logged")
        self.assert_near(totals.peak_bytes, PEAK_BYTES)
        self.assert_near(totals.final_bytes, FINAL_BYTES)
        self.assertNotIn("forked", totals.warning)

    def test_mtrace_of_a_fork_gives_the_peak_roughly_and_a_warning(self) -> None:
        for length in range(1, 80, 5):
            with self.subTest(length=length):
                totals = self.mtrace("p" * length, "fork")
                self.assertAlmostEqual(totals.peak_bytes / PEAK_BYTES, 1, delta=0.1)
                self.assertIn("forked", totals.warning)

    def test_valgrind_gives_the_totals_of_its_own_summary(self) -> None:
        for arguments in ((), ("fork",)):
            self.run_tool("valgrind", "--trace-malloc=yes", "--log-file=log", LOGGED, *arguments)
            usage = r"total heap usage: (\d+) allocs \d+ frees (\d+) bytes"
            parents = re.findall(usage, self.log.read_text().replace(",", ""))[-1]
            totals = read(self.log)
            self.assertEqual((totals.allocations, totals.allocated_bytes), tuple(map(int, parents)))
            self.assert_near(totals.peak_bytes, PEAK_BYTES)
            self.assertEqual("forked" in totals.warning, bool(arguments))

    def test_heaptrack_gives_its_own_count_whether_raw_or_not(self) -> None:
        # Only with --raw does it open no window. It then prints the command that interprets.
        advice = self.run_tool("heaptrack", "--raw", "-o", "log", LOGGED, "fork").stdout
        done = self.run_tool("sh", "-c", advice.splitlines()[-1])
        count = int(re.findall(r"\tallocations:\s+(\d+)", done.stderr)[0])
        self.assertEqual(len(list(self.folder.iterdir())), 2)
        for totals in map(read, self.folder.iterdir()):
            self.assertEqual(totals.allocations, count)
            self.assert_near(totals.peak_bytes, PEAK_BYTES)
            self.assert_near(totals.final_bytes, FINAL_BYTES)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1] + sys.argv[3:])
