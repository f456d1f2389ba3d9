#!/usr/bin/env python3
"""Prints the longest call, and the most bytes copied in one, while a heap is filled, replaced by
other sizes and drained.

Times are the thread's processor time. Interrupts and the hypervisor can lengthen any call, so there
are several runs. "Longest" is the worst of them all. "In every run" gives each call the least time
that it took in any run, which removes the noise from an allocator that repeats itself exactly.
Threads do so only if they take turns, so with several, that column and the copies come from further
runs in which they do. "Noise" is the longest page fault or wait of a program with no allocator.
"""

import argparse
import csv
import ctypes.util
import math
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

MIB = 1 << 20
NS_PER_MS = 1e6
SLOW_NS = 100_000  # long_calls.c lists every call above this
NOISE_NS_PER_MIB = 5_000_000  # about as long as Petal's calls take for small blocks
MOST_NOISE_NS = 10_000_000_000
PETAL_ROOM = 1.3  # times the live bytes, with the program's lists of blocks
JEMALLOC_ROOM = 2.5  # likewise; a shift of sizes can make it need so much
STEPS_A_DOUBLING = 4  # of a call's length, in the plot and the CSV file

COLOURS = {"Petal": "#c2255c", "Petal, huge pages": "#f59f00", "jemalloc": "#4dabf7"}
COLOURS["noise"] = "#868e96"

# A title, and the least and most bytes of the first blocks and of their replacements.
MIXES = {
    "small": ("100–300, then 400–900", [100, 300, 400, 900]),
    "middling": ("1,100–4,000, then 5,000–9,000", [1100, 4000, 5000, 9000]),
    "large": ("64 KiB, then 66 KiB", [64 << 10, 64 << 10, 66 << 10, 66 << 10]),
}


@dataclass(frozen=True)
class Call:
    phase: str
    ns: int
    copied_bytes: int


@dataclass(frozen=True)
class Run:
    calls: dict[tuple[str, str], Call]  # the slow ones and the records, by thread and number
    total_ns: int


Contest = dict[str, list[Run]]  # by allocator


def run_once(program: Path, *arguments: object, preload: str = "") -> Run:
    command = [str(program), *map(str, arguments)]
    environment = {**os.environ, "LD_PRELOAD": preload}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"long_calls.py: {' '.join(command)} ended with status {done.returncode}")
    lines = [line.split() for line in done.stdout.splitlines()]
    calls = {
        (thread, number): Call(phase, int(ns), int(copied))
        for thread, number, phase, ns, copied in (line for line in lines if len(line) > 1)
    }
    return Run(calls, sum(int(line[0]) for line in lines if len(line) == 1))


def all_calls(runs: list[Run]) -> list[Call]:
    return [call for run in runs for call in run.calls.values()]


def longest(runs: list[Run]) -> Call:
    return max(all_calls(runs), key=lambda call: call.ns)


def longest_in_every_run(runs: list[Run]) -> Call | None:
    """None if no call was slow in all of them."""
    shared = set.intersection(*(set(run.calls) for run in runs))
    least = (min((run.calls[key] for run in runs), key=lambda call: call.ns) for key in shared)
    slow = [call for call in least if call.ns > SLOW_NS]
    return max(slow, key=lambda call: call.ns) if slow else None


def show_time(call: Call | None) -> str:
    if call is None:
        return f"under {SLOW_NS / NS_PER_MS} ms"
    return f"{call.ns / NS_PER_MS:.2f} ms ({call.phase})"


def show_copied(runs: list[Run]) -> str:
    call = max(all_calls(runs), key=lambda call: call.copied_bytes)
    return f"{call.copied_bytes / MIB:.2f} MiB ({call.phase})" if call.copied_bytes else "none"


def available_bytes() -> int:
    found = re.search(r"MemAvailable: *(\d+) kB", Path("/proc/meminfo").read_text())
    return int(found[1]) << 10 if found else sys.maxsize


def find_jemalloc(options: argparse.Namespace) -> str | None:
    library = None if options.alone else ctypes.util.find_library("jemalloc")
    if library and JEMALLOC_ROOM * options.live * MIB > available_bytes():
        print("long_calls.py: jemalloc might not fit in memory, and is left out", file=sys.stderr)
        return None
    if not library and not options.alone:
        print("long_calls.py: jemalloc was not found, and is left out", file=sys.stderr)
    return library


def measure_mix(options: argparse.Namespace, mix: str, jemalloc: str | None) -> Contest:
    arguments = [options.threads, options.live * MIB, *MIXES[mix][1]]
    contest: Contest = {"Petal": []}
    # The noise goes first, since a hypervisor is slowest with memory that has long been free.
    if options.noise or not options.alone:
        ns = min(options.live * NOISE_NS_PER_MIB, MOST_NOISE_NS)
        contest["noise"] = [run_once(options.program, "noise", *arguments[:2], ns)]
    started = time.monotonic()
    for number in range(options.runs):
        if number > 0 and time.monotonic() - started > options.patience:
            break
        contest["Petal"].append(run_once(options.program, "petal", *arguments))
        if options.threads > 1:
            run = run_once(options.program, "petal-in-turn", *arguments)
            contest.setdefault("in turn", []).append(run)
        if jemalloc:
            run = run_once(options.program, "malloc", *arguments, preload=jemalloc)
            contest.setdefault("jemalloc", []).append(run)
    if options.huge_pages:
        contest["Petal, huge pages"] = [run_once(options.program, "petal-huge", *arguments)]
    if options.verbose:
        for call in sorted(all_calls(contest["Petal"]), key=lambda call: -call.ns)[:10]:
            print(f"{mix}: {show_time(call)}, {call.copied_bytes:,} copied", file=sys.stderr)
    return contest


def table_row(title: str, contest: Contest, runs: int) -> dict[str, str]:
    petal = contest["Petal"]
    repeatable = contest.get("in turn", petal)
    row = {"sizes in bytes": title}
    row["most copied in a call"] = show_copied(repeatable)
    row["longest call"] = show_time(longest(petal))
    if len(petal) > 1:
        row["in every run"] = show_time(longest_in_every_run(repeatable))
    elif runs > 1:
        row["in every run"] = "only one run"
    if "Petal, huge pages" in contest:
        row["with huge pages"] = show_time(longest(contest["Petal, huge pages"]))
    if "jemalloc" in contest:
        row["jemalloc's longest"] = show_time(longest(contest["jemalloc"]))
    if "noise" in contest:
        row["noise"] = show_time(longest(contest["noise"]))
    return row


def tail(runs: list[Run]) -> list[tuple[float, float]]:
    """Lengths in milliseconds, each with the mean number of calls in a run that were longer."""
    lengths = [call.ns for call in all_calls(runs)]
    points: list[tuple[float, float]] = []
    while True:
        ns = SLOW_NS * 2 ** (len(points) / STEPS_A_DOUBLING)
        lengths = [length for length in lengths if length > ns]
        if not lengths:
            return points
        points.append((ns / NS_PER_MS, len(lengths) / len(runs)))


def write_csv(contests: dict[str, Contest], path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["sizes", "allocator", "milliseconds", "longer_calls_a_run"])
        for title, contest in contests.items():
            for name in filter(contest.__contains__, COLOURS):
                points = tail(contest[name])
                writer.writerows([title, name, f"{ms:.3f}", f"{n:.1f}"] for ms, n in points)


def plot(contests: dict[str, Contest], path: Path) -> None:
    tails = {
        title: {name: tail(contest[name]) for name in COLOURS if name in contest}
        for title, contest in contests.items()
    }
    points = [point for curves in tails.values() for curve in curves.values() for point in curve]
    most_ms, most_calls = (max([1, *(point[axis] for point in points)]) for axis in range(2))
    commands = [f"panels = {len(tails)}; most_ms = {most_ms}; most_calls = {most_calls}"]
    commands.append(Path(__file__).with_name("long_calls.gnuplot").read_text(encoding="utf-8"))
    for title, curves in tails.items():
        clauses = (f'"-" linecolor "{COLOURS[name]}" lw 2 title "{name}"' for name in curves)
        commands += [f'set title "{title}"', "plot " + ", ".join(clauses)]
        for curve in curves.values():
            # The first point is out of sight. It keeps a curve with no slow call from being empty.
            commands += ["0.001 0.001", "", *(f"{ms} {calls}" for ms, calls in curve), "e"]
        commands.append("unset key; unset ylabel")
    script = "\n".join([*commands, "unset multiplot\n"]).encode()
    drawn = subprocess.run(["gnuplot"], input=script, stdout=subprocess.PIPE, check=True)
    path.write_bytes(drawn.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--build", type=Path, default=Path("build"), help="Meson's build folder")
    add("--live", type=int, default=1024, metavar="MIB", help="the live bytes of a full heap")
    add("--mix", nargs="+", choices=MIXES, default=list(MIXES), help="only these rows")
    add("--threads", type=int, default=1, metavar="N", help="they share one heap and its bytes")
    add("--runs", type=int, default=3, choices=range(1, 100), metavar="N")
    add("--alone", action="store_true", help="measure neither jemalloc nor the noise")
    add("--noise", action="store_true", help="measure the noise even with --alone")
    add("--patience", type=float, default=math.inf, metavar="S", help="start no later run in a row")
    add("--huge-pages", action="store_true", help="add a run with PETAL_HUGE_PAGES")
    add("--csv", type=Path, metavar="FILE.csv", help="write how many calls passed each length")
    add("--plot", type=Path, metavar="FILE.svg", help="draw the same")
    add("--verbose", action="store_true", help="list Petal's ten longest calls on stderr")
    add("--quick", action="store_const", dest="live", const=16, help="a trial with 16 MiB")
    options = parser.parse_args()
    options.program = options.build / "bench/figures/heap/long-calls"
    if not options.program.exists():
        sys.exit(f"long_calls.py: {options.program} has not been built")
    if PETAL_ROOM * options.live * MIB > available_bytes():
        sys.exit(f"long_calls.py: {PETAL_ROOM * options.live:,.0f} MiB of memory must be available")
    jemalloc = find_jemalloc(options)
    contests = {MIXES[mix][0]: measure_mix(options, mix, jemalloc) for mix in options.mix}
    if options.csv:
        write_csv(contests, options.csv)
    if options.plot:
        plot(contests, options.plot)
    rows = [table_row(title, contest, options.runs) for title, contest in contests.items()]
    rule = ["---"] + ["--:"] * (len(rows[0]) - 1)
    for cells in [list(rows[0]), rule, *(list(row.values()) for row in rows)]:
        print("| " + " | ".join(cells) + " |")


if __name__ == "__main__":
    main()
