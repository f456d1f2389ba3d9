"""`petal measure`: from a command to a table and a report, losing nothing on the way."""

import json
import re
import shlex
import unittest

from harness import MIB, PYTHON, CommandTest

QUICK = ["--only=petal", "--runs=0"]
HOLDS_8_MIB = "held = bytearray(8 << 20); print('said by the program')"


class Measure(CommandTest):
    def report(self) -> str:
        return (self.folder / "petal-report.html").read_text(encoding="utf-8")

    def test_a_command_gets_a_table_a_caveat_and_a_report(self) -> None:
        output = self.petal("measure", *QUICK, "--", *PYTHON, HOLDS_8_MIB).stdout
        self.assertRegex(output, r"(?s)^said by the program\n.*\npetal  .*cannot\s+see")
        self.assertTrue(output.endswith("Report: petal-report.html\n"))
        self.assertTrue(self.report().endswith("</html>\n"))

    def test_json_keeps_standard_output_to_itself(self) -> None:
        done = self.petal("measure", "--json", *QUICK, "--", *PYTHON, HOLDS_8_MIB)
        self.assertGreater(json.loads(done.stdout)["peak_live_bytes"], 8 * MIB)
        self.assertIn("said by the program", done.stderr)

    def test_the_command_reads_standard_input(self) -> None:
        done = self.petal("measure", *QUICK, "--", *PYTHON, "print(input() * 2)", stdin="ab\n")
        self.assertTrue(done.stdout.startswith("abab\n"))

    def test_a_failing_or_killed_command_is_measured_and_its_status_passed_on(self) -> None:
        for ending, status in [("os._exit(7)", 7), ("os.kill(os.getpid(), 9)", 137)]:
            with self.subTest(ending):
                program = f"import os; {HOLDS_8_MIB}; {ending}"
                document = self.document("measure", *QUICK, "--", *PYTHON, program, status=status)
                self.assertGreater(document["final_live_bytes"], 8 * MIB)

    def test_of_several_processes_the_largest_is_measured(self) -> None:
        script = f"{shlex.join([*PYTHON, 'pass'])}; {shlex.join([*PYTHON, HOLDS_8_MIB])}; true"
        document = self.document("measure", *QUICK, "--", "sh", "-c", script)
        self.assertIn("bytearray", document["command"])
        self.assertGreater(document["peak_live_bytes"], 8 * MIB)

    def test_a_command_that_cannot_run_leaves_an_old_report_alone(self) -> None:
        (self.folder / "petal-report.html").write_text("old")
        done = self.petal("measure", "--", "./absent", status=127)
        self.assertIn("cannot run ./absent", done.stderr)
        self.assertEqual(self.report(), "old")

    def test_a_report_that_cannot_be_written_is_refused_before_any_work(self) -> None:
        for path in ["absent/report.html", "scratch"]:
            done = self.petal("measure", f"--report={path}", "--", "touch", "ran", status=1)
            self.assertIn(f"cannot write the report {path}", done.stderr)
            self.assertFalse((self.folder / "ran").exists())

    def test_the_report_never_replaces_the_trace(self) -> None:
        trace = self.write_trace(["a 0 1"])
        done = self.petal("measure", f"--report=./{trace}", trace, status=1)
        self.assertIn("it is the trace", done.stderr)

    def test_a_full_disk_is_reported_and_the_table_still_printed(self) -> None:
        trace = self.write_trace(["a 0 1"])
        done = self.petal("measure", *QUICK, "--report=/dev/full", trace, status=1)
        self.assertIn("No space left", done.stderr)
        self.assertIn("\npetal  ", done.stdout)

    def test_the_report_refers_to_no_other_file(self) -> None:
        self.petal("measure", *QUICK, self.fragmenting_trace())
        markup = re.sub(r"(?s)(<script[^>]*>).*?</script>", r"\1", self.report())
        self.assertNotRegex(markup, r"src=|href=|url\(|@import|\{\{")

    def test_a_name_that_is_not_utf8_still_gives_valid_json_and_html(self) -> None:
        trace = self.write_trace(["a 0 1"], "caf\udce9\x1b.rep")
        self.assertEqual(self.document("measure", *QUICK, trace)["trace"], "caf??.rep")
        self.assertIn("<dd>caf??.rep</dd>", self.report())


if __name__ == "__main__":
    unittest.main()
