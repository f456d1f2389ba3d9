#!/usr/bin/env python3
"""Stale pointers and overruns inside the arena are reported by a memory checker.

Usage: reports_test.py COMMAND..., where the command runs `mistakes` under ASan or Valgrind."""
import re
import subprocess
import sys
import unittest

COMMAND = sys.argv[1:]
SMALL_AND_LARGE = (200, 50001)


def run(mistake: str, size: int) -> subprocess.CompletedProcess[str]:
    return subprocess.run([*COMMAND, mistake, str(size)], capture_output=True, text=True)


class Reports(unittest.TestCase):
    def assert_reported(
        self, mistake: str, function: str, sizes: tuple[int, ...] = SMALL_AND_LARGE
    ) -> None:
        for size in sizes:
            with self.subTest(size=size):
                result = run(mistake, size)
                self.assertNotEqual(result.returncode, 0)
                self.assertRegex(result.stderr, "use-after-poison|Invalid read of size 1")
                self.assertRegex(result.stderr, re.compile(f"(#0|at) 0x.*{function}"))

    def test_correct_use_is_not_reported(self) -> None:
        for mistake in ("none", "none-always-moving"):
            for size in SMALL_AND_LARGE:
                result = run(mistake, size)
                self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_an_overrun_by_one_byte_is_reported(self) -> None:
        self.assert_reported("overrun", "read_past_the_end", (*SMALL_AND_LARGE, 65536))

    def test_a_read_of_a_freed_block_is_reported(self) -> None:
        self.assert_reported("freed", "read_after_free")

    def test_a_read_of_what_a_resize_cut_off_is_reported(self) -> None:
        self.assert_reported("shrunk", "read_after_shrinking")

    def test_a_pointer_kept_across_a_move_is_reported(self) -> None:
        self.assert_reported("moved", "read_after_move")

    def test_always_move_exposes_a_pointer_kept_across_any_call(self) -> None:
        self.assert_reported("kept", "read_after_any_call")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
