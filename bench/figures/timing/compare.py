#!/usr/bin/env python3
"""Runs the timing suite on each allocator in turn, and prints one figure as Markdown tables.

  patterns  queues, frames, growing buffers, and heaps that drain and refill
  sweep     random churn at every doubling of the block size, in heaps from 1 MiB to 1 GiB
  churn     random churn of widely mixed sizes
  threads   a thread-safe step over a single owner's, and two threads over one
  growth    buffers that grow by 4 KiB: bytes copied, and time against realloc's
  access    the cost of reaching a block
  tradeoff  time against memory, from the CSV files of the first three
"""

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from plots import mean_points, plot_sweep, plot_tradeoff, read_csv, write_csv
from suite import ALLOCATORS, HANDLES, Allocator, Case, Suite
from tables import HEADLINED, PEERS, Row, Table, describe, markdown, nanoseconds, rounded
from tables import row_table, summary_table, time_and_memory, times

ROUNDS = {"patterns": 7, "sweep": 5, "churn": 3, "threads": 5, "growth": 3, "access": 5}
GROUP_TITLES = {"sweep": "churn, narrow sizes", "churn": "churn, mixed sizes"}
LARGEST_HEAP = "1024MiB:"  # its rows take seconds each, so they get one round


@dataclass(frozen=True)
class Request:
    suite: Suite
    allocators: list[Allocator]
    options: argparse.Namespace

    def rounds(self, row: str) -> int:
        once = self.options.quick or self.options.fast or row.startswith(LARGEST_HEAP)
        return int(self.options.rounds or (1 if once else ROUNDS[self.options.figure]))

    def is_minor(self, allocator: Allocator) -> bool:
        """The sweep has so many rows that only Petal and its first peers get several rounds."""
        is_usual_sweep = self.options.figure == "sweep" and not self.options.rounds
        return is_usual_sweep and allocator.key not in HEADLINED

    def choose(self, rows: list[str]) -> list[str]:
        if self.options.rows:
            chosen = [row for row in rows if any(each.search(row) for each in self.options.rows)]
        else:
            chosen = [row for row in rows if not (self.options.fast and LARGEST_HEAP in row)]
        if not chosen:
            sys.exit(f"compare.py: no row matches; there are: {' '.join(rows)}")
        return chosen


def allocation_tables(request: Request) -> list[Table]:
    suite, options = request.suite, request.options
    rows = []
    for name in request.choose(suite.rows(options.figure)):
        cases = [
            Case(each, f"{options.figure}/{name}/{each.interface}", once=request.is_minor(each))
            for each in request.allocators
        ]
        results = suite.measure(cases, request.rounds(name))
        by_key = {case.allocator.key: result for case, result in zip(cases, results)}
        rows.append(Row(name, suite.peak_live_bytes(options.figure, name), by_key))
    if options.csv:
        write_csv(rows, options.csv)
    if options.plot:
        plot_sweep(rows, options.plot)
    if options.plot:
        return [summary_table(rows, brief=True)]
    if options.csv:
        return [row_table(rows, brief=True)]
    return [row_table(rows, brief=False), summary_table(rows, brief=False)]


def thread_tables(request: Request) -> list[Table]:
    safety = [["workload", "single owner", "thread-safe, with pins", "ratio"]]
    gains = [["workload", "allocator", "one thread", "two threads", "throughput gained"]]
    for row in request.choose(request.suite.rows("threads")):
        for allocator in request.allocators:
            interface = {"handles": "pins", "adaptive": "adaptive-pins"}.get(allocator.key, "malloc")
            cases = [Case(allocator, f"threads/{row}/{interface}", n) for n in (1, 2)]
            if allocator == HANDLES:
                cases.append(Case(HANDLES, f"threads/{row}/handles"))
            # Google Benchmark divides the elapsed time by the steps of all the threads together.
            one, two, *owned = request.suite.measure(cases, request.rounds(row), "real_time")
            cells = [time_and_memory(one), time_and_memory(two), times(one.time_over(two))]
            gains.append([describe(row), allocator.title, *cells])
            for single in owned:
                cells = [time_and_memory(single), cells[0], times(one.time_over(single))]
                safety.append([describe(row), *cells])
    return [safety, gains]


def growth_tables(request: Request) -> list[Table]:
    bytes_a_step = 4096
    peers = [each for each in request.allocators if each.key in ["jemalloc", "glibc"]]
    table = [["buffers", "grown to", "where", "copied per byte added", HANDLES.title]]
    table[0] += [f"over {peer.title}" for peer in peers]
    for row in request.choose(request.suite.rows("growth")):
        cases = [Case(each, f"growth/{row}/{each.interface}") for each in [HANDLES, *peers]]
        mine, *theirs = request.suite.measure(cases, request.rounds(row))
        cells = row.replace("MiB", " MiB").replace("-", " ").split(":")
        cells += [rounded(mine.copied_a_step / bytes_a_step), time_and_memory(mine)]
        cells += [f"{times(mine.time_over(peer))} ({time_and_memory(peer)})" for peer in theirs]
        table.append(cells)
    return [table]


def access_tables(request: Request) -> list[Table]:
    comparisons = {
        "get/few": ("`petal_get`, 256 blocks", "a plain pointer", "pointer/few"),
        "get/many": ("`petal_get`, 1,000,000 blocks", "a plain pointer", "pointer/many"),
        "pin/single-owner": ("pin and unpin, single owner", "mutex lock and unlock", "mutex"),
        "pin/thread-safe": ("pin and unpin, thread-safe", "mutex lock and unlock", "mutex"),
    }
    table = [["a read through", "time", "compared with", "its time", "ratio"]]
    for row in request.choose(list(comparisons)):
        title, other_title, other_row = comparisons[row]
        cases = [Case(HANDLES, f"access/{each}") for each in (row, other_row)]
        mine, other = request.suite.measure(cases, request.rounds(row))
        cells = [nanoseconds(mine), other_title, nanoseconds(other), times(mine.time_over(other))]
        table.append([title, *cells])
    return [table]


def tradeoff_tables(files: list[Path], plot: Path | None) -> list[Table]:
    groups = [
        (GROUP_TITLES.get(path.stem, path.stem), mean_points(read_csv(path))) for path in files
    ]
    if plot:
        plot_tradeoff(groups, plot)
    table = [["allocator"]]
    for title, _ in groups:
        table[0] += [f"{title}: time", "memory"]
    for key, allocator in ALLOCATORS.items():
        if all(key in points for _, points in groups):
            cells = (times(value) for _, points in groups for value in reversed(points[key]))
            table.append([allocator.title, *cells])
    return [table]


FIGURES: dict[str, Callable[[Request], list[Table]]] = {
    "patterns": allocation_tables,
    "sweep": allocation_tables,
    "churn": allocation_tables,
    "threads": thread_tables,
    "growth": growth_tables,
    "access": access_tables,
}


def choose_allocators(suite: Suite, options: argparse.Namespace) -> list[Allocator]:
    keys = set(options.only or (list(PEERS) if options.fast else list(ALLOCATORS)))
    if options.figure in ["threads", "growth"]:
        keys &= {"handles", "adaptive", "malloc", "jemalloc", "mimalloc", "glibc"}
    else:
        keys |= {PEERS[key][0] for key in keys & PEERS.keys()}
    chosen = [allocator for key, allocator in ALLOCATORS.items() if key in keys]
    for allocator in chosen:
        if not suite.has(allocator):
            print(f"compare.py: {allocator.title} was not found, and is left out", file=sys.stderr)
    return [allocator for allocator in chosen if suite.has(allocator)]


def expression(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"'{text}': {error}") from error


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("figure", choices=[*FIGURES, "tradeoff"])
    add("files", nargs="*", type=Path, metavar="FILE.csv", help="for tradeoff: a panel for each")
    add("--build", type=Path, default=Path("build"), help="Meson's build folder")
    add("--rounds", type=int, choices=range(1, 100), metavar="N")
    add("--rows", nargs="+", type=expression, metavar="REGEX", help="such as queue or ^8MiB:4096-")
    add("--only", nargs="+", choices=ALLOCATORS, help="these, and the first peer of Petal's")
    add("--fast", action="store_true", help="one round of Petal and its first peers, below 1 GiB")
    add("--quick", action="store_true", help="one round at a hundredth of the size, as a trial")
    add("--csv", type=Path, metavar="FILE.csv", help="write every row there, and print less")
    add("--plot", type=Path, metavar="FILE.svg", help="for sweep and tradeoff")
    options = parser.parse_args()
    if bool(options.files) != (options.figure == "tradeoff"):
        parser.error("tradeoff needs CSV files, and no other figure takes any")
    if options.plot and options.figure not in ["sweep", "tradeoff"]:
        parser.error(f"{options.figure} has no plot")
    if options.csv and FIGURES.get(options.figure) is not allocation_tables:
        parser.error(f"{options.figure} has no CSV file")
    for path in [options.csv, options.plot]:
        if path and not path.parent.is_dir():
            parser.error(f"there is no folder {path.parent}")
    return options


def main() -> None:
    options = parse_options()
    if options.figure == "tradeoff":
        tables = tradeoff_tables(options.files, options.plot)
    else:
        suite = Suite(options.build, options.quick)
        allocators = choose_allocators(suite, options)
        if not allocators:
            sys.exit(f"compare.py: none of these allocators can run {options.figure}")
        tables = FIGURES[options.figure](Request(suite, allocators, options))
    print("\n\n".join(markdown(table) for table in tables if len(table) > 1))


if __name__ == "__main__":
    main()
