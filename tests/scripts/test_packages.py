#!/usr/bin/env python3
"""How ./run gets its Debian packages, with stand-ins for the system's commands."""

import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

COMMON = Path(__file__).resolve().parents[2] / "scripts/common.sh"
DEBIAN = {
    "dpkg-query": 'case $3 in have) echo installed;; removed) echo config-files;; *) exit 1;; esac',
    "apt-get": 'echo "apt-get $*" >>"$PATH/log"',
    "id": "echo 0",
}


def find(command: str) -> str:
    path = shutil.which(command)
    assert path is not None, f"{command} is not installed"
    return path


class NeedPackages(unittest.TestCase):
    def need(self, packages: str, commands: dict[str, str]) -> tuple[int, str, list[str]]:
        """Returns the exit status, the messages, and the commands that changed the system."""
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "log").touch()
            for real in ["env", "sort"]:
                (folder / real).symlink_to(find(real))
            for command, body in commands.items():
                (folder / command).write_text(f"#!/bin/sh\n{body}\n")
                (folder / command).chmod(0o755)
            script = f'set -euo pipefail; source "$0"; need_packages {packages}'
            done = subprocess.run(
                [find("bash"), "-c", script, COMMON],
                env={"PATH": name},
                capture_output=True,
                text=True,
                check=False,
            )
            return done.returncode, done.stderr, (folder / "log").read_text().splitlines()

    def test_nothing_is_said_or_done_when_all_are_there(self) -> None:
        self.assertEqual(self.need("have", DEBIAN), (0, "", []))

    def test_only_the_missing_ones_are_named_and_installed(self) -> None:
        status, said, log = self.need("removed have absent absent", DEBIAN)
        self.assertEqual((status, said), (0, "== Installing missing packages: absent removed\n"))
        self.assertRegex(log[-1], r" install .*--no-install-recommends absent removed$")

    def test_a_user_goes_through_sudo(self) -> None:
        sudo = 'echo sudo >>"$PATH/log"; exec "$@"'
        status, _, log = self.need("absent", {**DEBIAN, "id": "echo 1000", "sudo": sudo})
        self.assertEqual((status, [line.split()[0] for line in log]), (0, ["sudo", "apt-get"] * 2))

    def test_a_user_without_sudo_is_given_the_command(self) -> None:
        status, said, log = self.need("absent", {**DEBIAN, "id": "echo 1000"})
        self.assertEqual((status, log), (1, []))
        self.assertIn("apt-get install absent", said)

    def test_a_failed_install_ends_the_job(self) -> None:
        status, said, _ = self.need("absent", {**DEBIAN, "apt-get": "exit 100"})
        self.assertEqual(status, 1)
        self.assertIn("could not install: absent", said)

    def test_another_system_gets_the_list(self) -> None:
        status, said, _ = self.need("b a", {})
        self.assertEqual(status, 0)
        self.assertRegex(said, "not Debian.*: a b\n")


if __name__ == "__main__":
    unittest.main(verbosity=2)
