"""petal compare measures the real command, on the malloc that it says, with the same input."""

import csv
import io
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path

from harness import MIB, PETAL, CommandTest, Document, by_name

SUBJECT = os.environ["SUBJECT"]
TOY = f"--allocator=toy={os.environ['TOY_MALLOC']}"  # which never reuses memory
ONCE = ["--only=glibc", "--runs=1"]
CODE_BYTES = 4 * MIB  # more than the subject's code, libraries and stack


def shell(script: str) -> list[str]:
    return ["--", "sh", "-c", script]


def is_running(pid: int) -> bool:
    return Path(f"/proc/{pid}").exists()


class Figures(CommandTest):
    def glibc(self, *command: str) -> Document:
        return by_name(self.document("compare", *ONCE, "--", *command))["glibc"]

    def assert_peak(self, result: Document, mebibytes: int, processes: int = 1) -> None:
        least = mebibytes * MIB
        peak = result["peak_resident_bytes"]
        self.assertTrue(least <= peak <= least + processes * CODE_BYTES, peak / MIB)

    def test_each_malloc_gets_its_own_peak_however_brief(self) -> None:
        document = self.document(
            "compare", "--only=glibc", TOY, "--runs=2", "--", SUBJECT, "hold", "8", "churn", "24"
        )
        results = by_name(document)
        self.assert_peak(results["glibc"], 8)
        self.assert_peak(results["toy"], 32)
        self.assertEqual(results["toy"]["library"], os.environ["TOY_MALLOC"])
        self.assertEqual(results["toy"]["counted_runs"], 2)
        self.assertEqual((document["baseline"], document["environment"]), ("glibc", None))
        self.assertIn("no other malloc", document["conclusion"])

    def test_the_baseline_is_the_malloc_that_the_command_usually_has(self) -> None:
        self.environment["LD_PRELOAD"] = os.environ["TOY_MALLOC"]
        document = self.document("compare", *ONCE, TOY, "--", SUBJECT, "churn", "24")
        self.assertEqual(document["baseline"], "toy")
        self.assert_peak(by_name(document)["glibc"], 0)
        self.assertRegex(document["conclusion"], r"^On glibc it peaks at .* usual toy: 9\d% less")
        self.assertRegex(document["environment"], r"^LD_PRELOAD=/.*/libc\.so\.6$")

    def test_processes_add_up_and_a_page_that_they_share_counts_once(self) -> None:
        result = self.glibc(SUBJECT, "hold", "24", "fork", "2", "hold", "8", "sleep", "500")
        self.assert_peak(result, 24 + 3 * 8)
        self.assertEqual(result["processes"], 3)

    def test_a_child_that_borrows_its_parents_memory_adds_none(self) -> None:
        self.assert_peak(self.glibc(SUBJECT, "hold", "24", "vfork", "100"), 24)

    def test_an_orphan_counts(self) -> None:
        work = f"{SUBJECT} hold 16 sleep 400"
        self.assert_peak(self.glibc("sh", "-c", f"({work} &); {work}"), 32, processes=2)

    def test_the_mean_is_over_time(self) -> None:
        result = self.glibc(SUBJECT, "sleep", "200", "hold", "32", "sleep", "200")
        self.assertTrue(8 * MIB < result["mean_resident_bytes"] < 28 * MIB, result)

    def test_processor_time_is_of_all_processes_and_leaves_out_waiting(self) -> None:
        result = self.glibc(SUBJECT, "fork", "1", "spin", "50", "sleep", "250")
        self.assertGreaterEqual(result["seconds"], 0.099)
        self.assertGreater(result["elapsed_seconds"], 0.3)
        self.assertLess(result["seconds"], result["elapsed_seconds"] - 0.1)


class Loading(CommandTest):
    def test_a_library_that_gives_no_malloc_is_skipped_without_a_run(self) -> None:
        (self.folder / "junk.so").write_text("junk")
        causes = {
            "libnone.so.9": "is not installed",
            "./missing.so": "No such file",
            "./junk.so": "is not a library",
            os.environ["NO_MALLOC"]: "does not supply malloc",
        }
        options = [f"--allocator={i}={library}" for i, library in enumerate(causes)]
        document = self.document("compare", *ONCE, *options, *shell("echo >> runs"))
        for entry, cause in zip(document["skipped"], causes.values(), strict=True):
            self.assertIn(cause, entry["cause"])
        self.assertEqual((self.folder / "runs").read_text(), "\n" * 2)

    def test_a_library_is_loaded_whatever_its_path_and_the_commands_folder(self) -> None:
        for name in ("toy.so", "a toy:$LIB.so"):
            shutil.copy(os.environ["TOY_MALLOC"], self.folder / name)
            script = shell(f"cd / && {SUBJECT} churn 16 sleep 50")
            document = self.document("compare", *ONCE, f"--allocator=toy={name}", *script)
            self.assertGreater(by_name(document)["toy"]["peak_resident_bytes"], 16 * MIB)

    def test_mimalloc_3_is_found_before_2(self) -> None:
        self.environment["LD_LIBRARY_PATH"] = str(self.folder)
        for name in ("libmimalloc.so.2", "libmimalloc.so.3"):
            shutil.copy(os.environ["TOY_MALLOC"], self.folder / name)
            document = self.document("compare", "--only=mimalloc", "--runs=1", "--", SUBJECT)
            self.assertEqual(Path(by_name(document)["mimalloc"]["library"]).name, name)

    def test_a_program_may_remove_its_own_file(self) -> None:
        started = 'until [ "$(cat /proc/$!/comm)" = copy ]; do :; done'
        script = f"cp {SUBJECT} copy; ./copy sleep 200 hold 8 sleep 50 & {started}; rm copy; wait"
        self.assertEqual(set(by_name(self.document("compare", *ONCE, *shell(script)))), {"glibc"})

    def test_a_stub_for_malloc_is_no_malloc(self) -> None:
        document = self.document("compare", *ONCE, TOY, "--", os.environ["FIXED_SUBJECT"])
        self.assertEqual(set(by_name(document)), {"glibc", "toy"})

    def test_a_program_that_cannot_be_given_a_malloc_is_refused(self) -> None:
        static = os.environ["STATIC_SUBJECT"]
        work = "hold 8 sleep 100"
        cases = [
            (["--", static], "statically linked"),
            (["--", os.environ["SUBJECT_WITH_MALLOC"]], "has a malloc built in"),
            (shell(f"{static} {work}; true"), f"did not reach {static}"),
            (["--", "env", "-i", SUBJECT, *work.split()], f"did not reach {SUBJECT}"),
        ]
        for command, cause in cases:
            done = self.petal("compare", *ONCE, *command, status=1)
            self.assertIn(cause, done.stderr)
            self.assertEqual(done.stdout, "")

    def test_a_malloc_that_the_command_puts_aside_fails(self) -> None:
        script = shell(f'LD_PRELOAD="${{LD_PRELOAD%%:*}}" exec {SUBJECT} hold 8 sleep 100')
        document = self.document("compare", *ONCE, TOY, *script, status=1)
        self.assertRegex(by_name(document, "failed")["toy"]["cause"], "came from .*libc.so.6")


class Runs(CommandTest):
    def lines(self, name: str) -> list[str]:
        return (self.folder / name).read_text().splitlines()

    def test_it_says_how_often_it_will_run_and_the_mallocs_take_turns(self) -> None:
        script = shell('echo "$LD_PRELOAD" >> runs')
        done = self.petal("compare", "--only=glibc", TOY, "--runs=2", *script)
        self.assertIn("run the command 5 times", done.stderr)
        on_toy = ["toy-malloc" in line for line in self.lines("runs")]
        self.assertEqual(on_toy, [False, False, True, False, True])

    def test_every_run_gets_the_same_input_from_a_pipe(self) -> None:
        text = "".join(f"{i}\n" for i in range(100_000))
        self.petal("compare", "--only=glibc", "--runs=2", *shell("cat >> seen"), stdin=text)
        self.assertTrue((self.folder / "seen").read_text() == 3 * text)

    def run_with_input(self, script: str, stdin: int) -> None:
        command = [PETAL, "compare", *ONCE, *shell(script)]
        subprocess.run(command, stdin=stdin, cwd=self.folder, env=self.environment,
                       capture_output=True, check=True, timeout=60)

    def test_a_file_is_rewound_to_where_it_stood(self) -> None:
        (self.folder / "input").write_text("skipped\nread\n")
        with open(self.folder / "input", "rb", buffering=0) as file:
            file.seek(len("skipped\n"))
            self.run_with_input("cat >> seen", file.fileno())
        self.assertEqual(self.lines("seen"), ["read", "read"])

    def test_neither_a_pipe_that_stays_open_nor_a_terminal_is_waited_for(self) -> None:
        reading, writing = os.pipe()
        master, terminal = pty.openpty()
        for file in (reading, writing, master, terminal):
            self.addCleanup(os.close, file)
        os.write(writing, b"first\n")
        self.run_with_input("head -n 1 >> seen", reading)
        self.run_with_input("cat >> seen", terminal)
        self.assertEqual(self.lines("seen"), ["first", "first"])

    def test_output_is_dropped_unless_asked_for(self) -> None:
        script = shell("echo $((6 * 7))out; echo $((6 * 7))err >&2")
        done = self.petal("compare", *ONCE, *script)
        self.assertNotRegex(done.stdout + done.stderr, "42(out|err)")
        done = self.petal("compare", *ONCE, "--show-output", "--json", *script)
        self.assertEqual(re.findall("42(out|err)", done.stderr), ["out", "err"] * 2)
        self.assertEqual(json.loads(done.stdout)["runs"], 1)

    def test_a_run_that_ends_otherwise_is_noted_and_not_counted(self) -> None:
        script = shell('echo >> runs; [ $(wc -l < runs) != 3 ] || { echo "it broke" >&2; exit 7; }')
        document = self.document("compare", "--only=glibc", "--runs=3", *script, status=1)
        result = by_name(document)["glibc"]
        self.assertEqual((result["counted_runs"], result["spoiled_runs"]), (2, 1))
        self.assertIn('status 7, after "it broke"', " ".join(document["caveats"]))

    def test_a_malloc_on_which_every_run_dies_fails(self) -> None:
        script = shell("case $LD_PRELOAD in *toy-malloc*) kill -KILL $$;; esac")
        document = self.document("compare", *ONCE, TOY, *script, status=1)
        self.assertEqual(set(by_name(document)), {"glibc"})
        self.assertIn("signal 9", by_name(document, "failed")["toy"]["cause"])

    def test_a_command_that_always_fails_is_measured_and_its_status_passed_on(self) -> None:
        document = self.document("compare", *ONCE, *shell("exit 3"), status=3)
        self.assertEqual(by_name(document)["glibc"]["counted_runs"], 1)
        self.assertIn("exited with status 3", document["caveats"][0])

    def test_what_a_run_leaves_behind_is_ended(self) -> None:
        document = self.document("compare", *ONCE, *shell("sleep 600 & echo $! >> pids"))
        self.assertIn("outlived", " ".join(document["caveats"]))
        self.assertEqual([is_running(int(pid)) for pid in self.lines("pids")], [False, False])

    def test_mistakes_are_named_before_anything_runs(self) -> None:
        (self.folder / "script").write_text("#!/no/such/shell\n")
        (self.folder / "script").chmod(0o755)
        touch = ["--", "touch", "ran"]
        cases = [
            (["touch"], 2, "expected -- and a COMMAND"),
            (["--runs=0", *touch], 2, "from 1 to 100"),
            (["--only=petal", *touch], 2, "petal-malloc"),
            (["--report=no/folder.html", *touch], 1, "cannot write the report"),
            (["--", "no-such-program"], 127, "cannot run"),
            ([*ONCE, "--", "./script"], 127, "cannot run"),
        ]
        for arguments, status, message in cases:
            self.assertIn(message, self.petal("compare", *arguments, status=status).stderr)
        self.assertFalse((self.folder / "ran").exists())


class Interrupts(CommandTest):
    def start_and_await_third_run(self, on_interrupt: str) -> "subprocess.Popen[str]":
        script = f"""echo >> runs; [ $(wc -l < runs) = 3 ] || exit 0
            trap '{on_interrupt}' INT; echo $$ > new; mv new pid; while :; do sleep 0.02; done"""
        petal = subprocess.Popen(
            [PETAL, "compare", "--json", "--only=glibc", "--runs=5", *shell(script)],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.addCleanup(petal.communicate)
        self.addCleanup(petal.kill)
        self.await_file("pid")
        self.command = int((self.folder / "pid").read_text())
        return petal

    def await_file(self, name: str) -> None:
        deadline = time.monotonic() + 60
        while not (self.folder / name).exists():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.01)

    def assert_stopped_with_one_run(self, petal: "subprocess.Popen[str]", number: int) -> None:
        document = json.loads(petal.communicate(timeout=60)[0])
        self.assertEqual(petal.returncode, -number)
        self.assertFalse(is_running(self.command))
        self.assertEqual(by_name(document)["glibc"]["counted_runs"], 1)
        self.assertIn("interrupted", " ".join(document["caveats"]))

    def test_ctrl_c_reaches_the_command_once_and_it_may_take_its_time(self) -> None:
        petal = self.start_and_await_third_run("echo int >> got; sleep 0.3; echo bye >> got; exit")
        os.killpg(petal.pid, signal.SIGINT)
        self.assert_stopped_with_one_run(petal, signal.SIGINT)
        self.assertEqual((self.folder / "got").read_text(), "int\nbye\n")

    def test_a_second_ctrl_c_ends_a_command_that_ignores_the_first(self) -> None:
        petal = self.start_and_await_third_run("echo >> got")
        os.killpg(petal.pid, signal.SIGINT)
        self.await_file("got")
        time.sleep(0.2)  # two signals that wait together count as one
        os.killpg(petal.pid, signal.SIGINT)
        self.assert_stopped_with_one_run(petal, signal.SIGINT)

    def test_a_signal_to_petal_alone_ends_the_command(self) -> None:
        petal = self.start_and_await_third_run(":")
        petal.terminate()
        self.assert_stopped_with_one_run(petal, signal.SIGTERM)

    def test_killing_petal_ends_the_command(self) -> None:
        petal = self.start_and_await_third_run(":")
        petal.kill()
        petal.communicate(timeout=60)  # the supervisor holds the pipe until it has done
        self.assertFalse(is_running(self.command))


class Output(CommandTest):
    def test_the_table_the_csv_and_the_report_name_each_malloc(self) -> None:
        arguments = ["--only=glibc", TOY, "--runs=2", "--", SUBJECT, "churn", "16"]
        table = self.petal("compare", *arguments).stdout
        self.assertRegex(table, r"\nallocator +peak +mean +processor time +elapsed time\n")
        self.assertRegex(table, r"\ntoy +1[6-9]\.\d MiB +-\d+% +\+\d+% ")
        report = (self.folder / "petal-report.html").read_text()
        self.assertRegex(report, r"<td>toy</td><td>1[6-9]\.\d MiB")
        self.assertNotRegex(report, r"\{\{[a-z .]+\}\}")
        rows = list(csv.DictReader(io.StringIO(self.petal("compare", "--csv", *arguments).stdout)))
        self.assertEqual([row["allocator"] for row in rows], ["glibc", "toy"])
        self.assertGreater(int(rows[1]["min_peak_resident_bytes"]), 16 * MIB)

    def test_a_command_line_stays_text_in_the_report(self) -> None:
        self.petal("compare", *ONCE, "--report=r.html", "--", "true", "</script><mark>{{data}}")
        report = (self.folder / "r.html").read_text()
        self.assertNotIn("<mark>", report)
        self.assertIn("true &#39;&#60;/script&#62;&#60;mark&#62;{{data}}&#39;", report)


if __name__ == "__main__":
    unittest.main()
