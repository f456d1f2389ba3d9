#!/usr/bin/env python3
"""The scripts behind `./run bench`. Usage: test_figures.py BUILD_FOLDER [TEST...]"""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

SOURCE = Path(__file__).resolve().parents[2]

Finished = subprocess.CompletedProcess[str]
Table = list[dict[str, str]]


def parse_table(text: str) -> Table:
    rows = [line.split("|")[1:-1] for line in text.splitlines()]
    return [dict(zip(map(str.strip, rows[0]), map(str.strip, row))) for row in rows[2:]]


def texts_in(plot: Path) -> set[str]:
    return {text.strip() for text in ElementTree.parse(plot).getroot().itertext()}


class InFolder(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.file = Path(folder.name) / "file"

    def run_script(self, script: str, *arguments: str | Path, **environment: str) -> Finished:
        command: list[str | Path] = [sys.executable, SOURCE / script, *arguments]
        environment = {**os.environ, **environment}
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    def tables(self, script: str, *arguments: str | Path) -> list[Table]:
        done = self.run_script(script, *arguments, "--build", BUILD)
        self.assertEqual(done.returncode, 0, done.stderr)
        return [parse_table(text) for text in done.stdout.split("\n\n")]


class Page(InFolder):
    def update(
        self, figures: list[str], *names: str, **environment: str
    ) -> tuple[Finished, list[str]]:
        blocks = [f"<!-- figure {each} -->\nold\n<!-- end -->\nprose\n" for each in figures]
        self.file.write_text("<!-- machine -->\n<!-- end -->\n" + "".join(blocks))
        done = self.run_script("scripts/figures.py", "--page", self.file, *names, **environment)
        text = self.file.read_text()
        self.assertEqual(text.count("<!-- end -->\nprose\n"), len(figures))
        shown = [text.split(f"{each} -->\n")[1].splitlines()[0] for each in figures]
        return done, shown

    def test_only_the_named_figures_change_and_the_machine_is_described(self) -> None:
        done, shown = self.update(["a: echo one", r"b: printf '%s' '\1'"], "b")
        self.assertEqual((done.returncode, shown), (0, ["old", r"\1"]))
        self.assertIn("| processor |", self.file.read_text())

    def test_a_figure_that_fails_stays_and_the_rest_go_on(self) -> None:
        done, shown = self.update(["a: echo half; false", "b: true", "c: echo new"])
        self.assertEqual((done.returncode, shown), (1, ["old", "old", "new"]))
        self.assertIn("a (ended with status 1), b (printed nothing)", done.stderr)

    def test_a_figure_that_hangs_is_stopped_and_keeps_its_old_files(self) -> None:
        old, new = self.file.with_name("old.csv"), self.file.with_name("new.svg")
        old.write_text("published")
        hangs = f"a: echo half >{old}; echo half >{new}; sleep 60; : --csv {old} --plot {new}"
        done, shown = self.update([hangs, "b (untimed): echo new"], "--patience=0.03")
        self.assertEqual(shown, ["old", "new"])
        self.assertEqual((old.read_text(), new.exists()), ("published", False))
        self.assertIn("a (ran out of time)", done.stderr)

    def test_a_figure_follows_the_one_whose_csv_file_it_reads(self) -> None:
        data = self.file.with_name("data.csv")
        figures = [f"a: cat {data}", f"b: echo 7 | tee {data}; : --csv {data}", "c: echo new"]
        self.assertEqual(self.update(figures, "c")[1], ["old", "old", "new"])
        self.assertEqual(self.update(figures, "b")[1], ["7", "7", "old"])
        self.assertIn("[data.csv](data.csv)", self.file.read_text())

    def test_one_kind_of_figure_can_be_chosen(self) -> None:
        figures = ["a (untimed): echo new", "b: echo new"]
        self.assertEqual(self.update(figures, "--only=timed")[1], ["old", "new"])
        self.assertEqual(self.update(figures, "--only=untimed")[1], ["new", "old"])

    def test_a_figure_whose_data_is_absent_stays(self) -> None:
        figures = ["a: echo new $UNSET", "b: echo new $GONE", "c: test -d $THERE && echo new"]
        done, shown = self.update(figures, GONE=f"{self.file}.csv", THERE=str(self.file.parent))
        self.assertEqual((done.returncode, shown), (0, ["old", "old", "new"]))

    def test_an_unknown_name_gets_the_list(self) -> None:
        done, shown = self.update(["a: echo new"], "a", "z")
        self.assertEqual((done.returncode, shown), (2, ["old"]))
        self.assertIn("there are: a", done.stderr)


class Timing(InFolder):
    SCRIPT = "bench/figures/timing/compare.py"

    def test_each_pattern_has_a_time_and_a_peak_on_each_allocator(self) -> None:
        rows, summary = self.tables(self.SCRIPT, "patterns", "--quick")
        self.assertEqual(len(rows), 6)
        for title in ["Petal handles", "jemalloc + table", "Petal malloc", "jemalloc, purging"]:
            for row in rows:
                self.assertRegex(row[title], r"\d ns, [\d.]+ MiB$")
        pairs = {(row["allocator"], row["over"]) for row in summary}
        self.assertIn(("Petal handles", "jemalloc + table"), pairs)
        self.assertIn(("Petal malloc", "jemalloc"), pairs)

    def test_filters_leave_the_chosen_rows_and_allocators_with_their_peer(self) -> None:
        options = ["--quick", "--rows", ":1000:", "--only", "malloc"]
        (row,), _ = self.tables(self.SCRIPT, "churn", *options)
        self.assertEqual(list(row), ["workload", "live MiB", "Petal malloc", "jemalloc"])

    def test_a_filter_that_matches_nothing_gets_the_list_of_rows(self) -> None:
        done = self.run_script(self.SCRIPT, "patterns", "--build", BUILD, "--rows", "stack")
        self.assertEqual(done.returncode, 1)
        self.assertIn("there are: queue:", done.stderr)

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_the_sweep_is_plotted_and_every_page_of_its_blocks_is_resident(self) -> None:
        plot = self.file.with_suffix(".svg")
        options = ["--quick", "--fast", "--rows", "^1024MiB:(1024|65536)-"]
        self.tables(self.SCRIPT, "sweep", *options, "--csv", self.file, "--plot", plot)
        self.assertIn("1024 MiB live: time over jemalloc + table", texts_in(plot))
        lines = list(csv.DictReader(self.file.read_text().splitlines()))
        self.assertGreaterEqual(len(lines), 8)
        for line in lines:
            live = int(line["peak_live_bytes"])
            self.assertAlmostEqual(live / (1 << 30), 0.01, delta=0.001)
            self.assertGreater(int(line["peak_bytes"]), 0.95 * live, line)

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_time_against_memory_takes_geometric_means_of_a_csv_file(self) -> None:
        plot = self.file.with_suffix(".svg")
        self.file.write_text(
            "row,allocator,ns_a_step,peak_bytes,peak_live_bytes\n"
            "a,handles,20,1e6,1e6\na,jemalloc,10,2e6,1e6\n"
            "b,handles,80,1.44e7,1e7\nb,jemalloc,10,8e7,1e7\n"
            "too small to weigh,handles,40,9000,1000\ntoo small to weigh,jemalloc,10,1,1000\n"
        )
        (rows,) = self.tables(self.SCRIPT, "tradeoff", self.file, "--plot", plot)
        expected = [["Petal handles", "4.00 ×", "1.20 ×"], ["jemalloc", "1.00 ×", "4.00 ×"]]
        self.assertEqual([list(row.values()) for row in rows], expected)
        self.assertLessEqual({"Petal handles", "jemalloc"}, texts_in(plot))

    def test_access_and_threads_end_each_row_with_a_ratio(self) -> None:
        for figure, lengths in [("access", [4]), ("threads", [4, 8])]:
            tables = self.tables(self.SCRIPT, figure, "--quick", "--only", "handles", "jemalloc")
            self.assertEqual([len(table) for table in tables], lengths)
            for row in sum(tables, []):
                self.assertRegex(list(row.values())[-1], r"^\d+\.\d\d ×$")

    def test_two_growing_buffers_are_seen_to_be_copied(self) -> None:
        options = ["--quick", "--rows", "2:40MiB:alone", "--only", "glibc"]
        ((two,),) = self.tables(self.SCRIPT, "growth", *options)
        self.assertGreater(float(two["copied per byte added"]), 0)
        self.assertRegex(two["over glibc"], r"^\d+\.\d\d ×")


class LongCalls(InFolder):
    SCRIPT = "bench/figures/heap/long_calls.py"

    def test_each_mix_names_the_phase_of_its_worst_calls(self) -> None:
        for threads in ["1", "2"]:
            options = ["--quick", "--runs=1", f"--threads={threads}"]
            (rows,) = self.tables(self.SCRIPT, *options)
            self.assertEqual(len(rows), 3)
            for row in rows:
                self.assertRegex(row["most copied in a call"], r"MiB \((fill|replace|drain)\)$")
                self.assertRegex(row["longest call"], r"ms \((fill|replace|drain)\)$")

    def test_threads_that_take_turns_repeat_their_copies(self) -> None:
        program = Path(BUILD) / "bench/figures/heap/long-calls"
        command = [str(program), "petal-in-turn", "2", str(64 << 20), *["1100", "4000"] * 2]

        def most_copied() -> list[tuple[str, int]]:
            """The number and the bytes of each thread's first call that copied the most."""
            lines = [line.split() for line in subprocess.check_output(command, text=True).split("\n")]
            calls = [[line for line in lines if len(line) > 1 and line[0] == t] for t in "01"]
            worst = [max(own, key=lambda line: int(line[4])) for own in calls]
            return [(line[1], int(line[4])) for line in worst]

        first = most_copied()
        self.assertGreater(min(copied for _, copied in first), 0)
        self.assertEqual(most_copied(), first)

    def test_a_row_gets_no_second_run_once_patience_has_run_out(self) -> None:
        options = ["--quick", "--mix=large", "--alone", "--noise", "--runs=2", "--patience=0"]
        ((row,),) = self.tables(self.SCRIPT, *options)
        self.assertEqual(row["in every run"], "only one run")
        self.assertRegex(row["noise"], r"ms \((fault|idle)\)$")

    def test_a_call_that_is_slow_in_only_one_run_is_noise(self) -> None:
        """A stand-in for the program has one call that is always slow, and one that is not."""
        program = self.file.parent / "bench/figures/heap/long-calls"
        program.parent.mkdir(parents=True)
        program.write_text(
            f"#!/bin/sh\nif [ -e '{self.file}' ]; then echo 0 7 drain 1500000 1048576\n"
            f"else echo 0 3 fill 9000000 0; echo 0 7 drain 1700000 1048576; : >'{self.file}'; fi\n"
        )
        program.chmod(0o755)
        points = self.file.with_suffix(".csv")
        options = ["--alone", "--runs=2", "--mix=large", "--quick", "--csv", str(points)]
        done = self.run_script(self.SCRIPT, *options, "--build", self.file.parent)
        (row,) = parse_table(done.stdout)
        expected = ["1.00 MiB (drain)", "9.00 ms (fill)", "1.50 ms (drain)"]
        self.assertEqual(list(row.values())[1:], expected)
        lines = csv.DictReader(points.read_text().splitlines())
        longer = {line["milliseconds"]: line["longer_calls_a_run"] for line in lines}
        self.assertEqual([longer[ms] for ms in ["0.100", "1.600", "6.400"]], ["1.5", "1.0", "0.5"])
        self.assertNotIn("12.800", longer)


class Epsilon(InFolder):
    def sweep(self, *arguments: str | Path) -> Finished:
        program = Path(BUILD) / "bench/figures/sweep/petal-sweep"
        command: list[str | Path] = [program, "epsilon", "--quick", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_the_table_the_plot_and_the_csv_file_show_the_same_five_allocators(self) -> None:
        plot = self.file.with_name("it's $a plot.svg")
        done = self.sweep("--plot", plot, "--csv", self.file)
        self.assertEqual(done.returncode, 0, done.stderr)
        *rows, _ = parse_table(done.stdout)
        cells = {row["ε"]: row for row in rows}
        points = list(csv.DictReader(self.file.read_text(encoding="utf-8").splitlines()))
        self.assertEqual(len(points), 5 * len(rows))
        self.assertLess({point["allocator"] for point in points}, texts_in(plot))
        for point in points:
            cell = cells[f"1/{point['inverse_epsilon']}"][point["allocator"]]
            self.assertAlmostEqual(float(point["moved_overhead"]) / float(cell), 1, delta=0.01)
            if point["allocator"] == "default without bundles":
                self.assertEqual(point["bundle_swaps"], "0")

    def test_a_file_that_cannot_be_written_is_named(self) -> None:
        done = self.sweep("--epsilon=1/8", "--csv", self.file / "points.csv")
        self.assertEqual(done.returncode, 1)
        self.assertIn(f"cannot write {self.file}/points.csv", done.stderr)


class HitRate(InFolder):
    def test_every_allocator_gets_the_hit_rate_of_an_lru_in_a_file_as_saved(self) -> None:
        """Ten small values are asked for four times each; then two that overflow the budget."""
        small = [f"k{i % 10};1000" for i in range(40)]
        large = [f"big{i % 2};{9 << 20}" for i in range(10)]
        self.file.write_text("\r\n".join(["Title", "LBN;Size", *small, "", *large]), "utf-16")
        (rows,) = self.tables("bench/figures/cache/hit_rate.py", self.file, "--limits", "16")
        self.assertEqual([row["hit rate"] for row in rows], ["60.00%"] * 3)

    def test_a_bad_size_is_refused_with_its_line(self) -> None:
        self.file.write_text("lbn,size\n1,512\n2,1.024\n")
        done = self.run_script("bench/figures/cache/hit_rate.py", self.file)
        self.assertEqual(done.returncode, 1)
        self.assertIn(f"{self.file}:3: ", done.stderr)


if __name__ == "__main__":
    BUILD = sys.argv.pop(1)
    unittest.main(verbosity=2)
