#!/usr/bin/env python3
"""Measures the published figures again, and writes them into the manual.

The pages are the list of figures. Each stands between two comments,

    <!-- figure NAME: COMMAND -->
    <!-- end -->

and becomes whatever COMMAND prints, with the files that it names after --plot and --csv. A figure
that fails stays as it was, files and all.

- "NAME (untimed)" marks a figure that only counts. These come first and share the processors; the
  others run one at a time, and need an idle machine.
- A command that reads another's CSV file runs whenever that one has.
- A command that reads someone else's data names it by an environment variable. If that names no
  file, the published figure stays.
- Every command takes --quick.
"""

import argparse
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

BLOCK = re.compile(
    r"(?P<head>^<!-- figure (?P<name>[\w-]+)(?P<untimed> \(untimed\))?: (?P<command>[^\n]+) -->\n)"
    r".*?(?=^<!-- end -->$)",
    re.MULTILINE | re.DOTALL,
)
MACHINE = re.compile(r"(^<!-- machine -->\n).*?(?=^<!-- end -->$)", re.MULTILINE | re.DOTALL)
MANUAL = Path("docs")
TRIAL = Path("build/bench-trial")  # a copy of the manual, for --quick
TARGETS = "bench/figures/targets.py"


@dataclass(frozen=True)
class Figure:
    name: str
    page: Path
    command: str
    is_timed: bool

    def files(self, option: str = "plot|csv") -> list[Path]:
        return [Path(path) for path in re.findall(rf"--(?:{option}) (\S+)", self.command)]

    def reads_from(self, other: "Figure") -> bool:
        return other != self and any(str(path) in self.command for path in other.files("csv"))


# ---- The machine ----


def field(path: str, pattern: str) -> str:
    try:
        found = re.search(pattern, Path(path).read_text(), re.MULTILINE)
    except OSError:
        found = None
    return found[1] if found else "unknown"


def first_line(*command: str) -> str:
    try:
        return subprocess.check_output(command, text=True, stderr=subprocess.PIPE).splitlines()[0]
    except (OSError, IndexError, subprocess.CalledProcessError):
        return "unknown"


def processor() -> str:
    model = field("/proc/cpuinfo", r"^model name\s*: (.*)")
    return f"{model}, {len(os.sched_getaffinity(0))} cores"


def describe_machine() -> str:
    virtual = field("/proc/cpuinfo", r"^flags.* (hypervisor)") == "hypervisor"
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    huge_pages = field("/sys/kernel/mm/transparent_hugepage/enabled", r"\[(.*)\]")
    system = field("/etc/os-release", r'^PRETTY_NAME="(.*)"')
    packages = {
        "glibc": "libc6",
        "jemalloc": "libjemalloc2",
        "mimalloc": "libmimalloc2.0",
        "tcmalloc": "libtcmalloc-minimal4",
    }
    query = ["dpkg-query", "--show", "--showformat=${source:Upstream-Version}\n"]
    allocators = (f"{name} {first_line(*query, package)}" for name, package in packages.items())
    rows = {
        "processor": f"{processor()}, {platform.machine()}{', virtual' if virtual else ''}",
        "memory": f"{memory_gib:.0f} GiB; transparent huge pages: {huge_pages}",
        "system": f"{system}, Linux {'.'.join(platform.release().split('.')[:2])}",
        "compiler": first_line(*os.environ.get("CC", "cc").split(), "--version"),
        "allocators": ", ".join(allocators),
    }
    lines = (f"| {name} | {value} |\n" for name, value in rows.items())
    return "| | |\n|---|---|\n" + "".join(lines)


# ---- The pages ----


def find_figures(pages: list[Path], quick: bool) -> dict[str, Figure]:
    figures: dict[str, Figure] = {}
    for page in pages:
        for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
            name, command = block["name"], block["command"]
            if name in figures:
                sys.exit(f"{page}: {figures[name].page} already has a figure named '{name}'")
            if quick:
                command = f"{command.replace(f' {MANUAL}/', f' {TRIAL}/')} --quick"
            figures[name] = Figure(name, page, command, not block["untimed"])
    return figures


def lay_out(figure: Figure, printed: str) -> str:
    def link(path: Path) -> str:
        return f"[{path.name}]({os.path.relpath(path, figure.page.parent)})"

    caption = f"`./run bench {figure.name}`, on {processor()}."
    caption += "".join(f" All the data: {link(path)}." for path in figure.files("csv"))
    return "\n\n".join([*(f"!{link(path)}" for path in figure.files("plot")), printed, caption])


def publish(figure: Figure, printed: str) -> None:
    """Replaces the page in one step, so that an interruption loses nothing."""
    body = lay_out(figure, printed) + "\n"
    text = BLOCK.sub(
        lambda block: block["head"] + body if block["name"] == figure.name else block[0],
        figure.page.read_text(encoding="utf-8"),
    )
    draft = figure.page.with_suffix(".tmp")
    text = MACHINE.sub(lambda block: block[1] + describe_machine(), text)
    draft.write_text(text, encoding="utf-8")
    draft.replace(figure.page)


# ---- Measuring ----


def missing_data(command: str) -> list[str]:
    variables = re.findall(r"\$(\w+)", command)
    return [name for name in variables if not os.path.exists(os.environ.get(name, ""))]


def kill_tree(leader: int) -> None:
    try:
        os.killpg(leader, signal.SIGKILL)
    except ProcessLookupError:
        pass


class Bench:
    def __init__(self, patience_seconds: float, most_seconds: float) -> None:
        self.patience_seconds = patience_seconds
        self.deadline = time.monotonic() + most_seconds
        self.lock = threading.Lock()  # over the pages and the terminal
        self.running: set[int] = set()  # process groups
        self.seconds: dict[Figure, float] = {}
        self.problems: dict[Figure, str] = {}

    def stop(self, *_: object) -> None:
        """Ends what is running, and starts nothing more."""
        self.deadline = 0
        for leader in list(self.running):
            kill_tree(leader)

    def execute(self, command: str, seconds: float) -> tuple[str, str]:
        """Returns what the command printed, and what went wrong, if anything."""
        with subprocess.Popen(
            command,
            shell=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        ) as process:
            self.running.add(process.pid)
            try:
                printed = process.communicate(timeout=seconds)[0].strip()
            except subprocess.TimeoutExpired:
                kill_tree(process.pid)
                return "", "ran out of time"
            finally:
                self.running.remove(process.pid)
        if process.returncode != 0:
            return "", f"ended with status {process.returncode}"
        return printed, "" if printed else "printed nothing"

    def measure(self, figure: Figure) -> None:
        start = time.monotonic()
        if start >= self.deadline:
            self.problems[figure] = "was not started"
            return
        with self.lock:
            print(f"== {figure.name}: {figure.command}", flush=True)
        earlier = {path: path.read_bytes() for path in figure.files() if path.exists()}
        for path in figure.files():
            path.parent.mkdir(exist_ok=True)
        seconds = min(self.patience_seconds, self.deadline - start)
        printed, problem = self.execute(figure.command, seconds)
        self.seconds[figure] = time.monotonic() - start
        with self.lock:
            if problem:
                self.problems[figure] = problem
                for path in figure.files():
                    path.unlink(missing_ok=True)
                    if path in earlier:
                        path.write_bytes(earlier[path])
            else:
                publish(figure, printed)
                print(printed, end="\n\n")
            print(f"== {figure.name} {problem or 'done'}: {self.seconds[figure]:.0f} s", flush=True)

    def measure_all(self, chosen: list[Figure], every: list[Figure]) -> None:
        sources = {figure: [each for each in every if figure.reads_from(each)] for figure in every}
        first_hand = [figure for figure in chosen if not sources[figure]]
        with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
            list(pool.map(self.measure, [each for each in first_hand if not each.is_timed]))
        waiting = [figure for figure in every if sources[figure]]
        queue = [figure for figure in first_hand if figure.is_timed]
        while True:
            for figure in [each for each in waiting if not set(sources[each]) & set(queue)]:
                waiting.remove(figure)
                if figure in chosen or set(sources[figure]) & (self.seconds.keys() - self.problems):
                    self.measure(figure)
            if not queue:
                return
            self.measure(queue.pop(0))


def parse_options() -> tuple[argparse.ArgumentParser, argparse.Namespace]:
    parser = argparse.ArgumentParser(
        prog="./run bench", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="only these figures")
    add("--only", choices=["timed", "untimed"], help="only the figures of one kind")
    add("--list", action="store_true", help="list the figures, and measure none")
    add("--minutes", type=float, default=float("inf"), help="stop after so long")
    add("--patience", type=float, default=20, metavar="MINUTES", help="for one figure; default: 20")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--quick", action="store_true", help=f"a small trial, on a copy of the manual in {TRIAL}")
    where("--page", type=Path, help=f"this page, instead of those in {MANUAL}/")
    return parser, parser.parse_args()


def main() -> None:
    parser, options = parse_options()
    manual = TRIAL if options.quick else MANUAL
    if options.quick:
        shutil.copytree(MANUAL, TRIAL, dirs_exist_ok=True)
    pages = [options.page] if options.page else sorted(manual.glob("*.md"))
    pages.sort(key=lambda page: page.name != "benchmarks.md")  # first, in case time runs out
    figures = find_figures(pages, options.quick)
    for name in options.names:
        if name not in figures:
            parser.error(f"there is no figure '{name}'; there are: {', '.join(figures)}")
    chosen = []
    for figure in (figures[name] for name in dict.fromkeys(options.names or figures)):
        kind = "timed" if figure.is_timed else "untimed"
        if options.only not in (None, kind):
            continue
        if options.list:
            print(f"{figure.name:16}{kind:9}{figure.page}")
        elif missing := missing_data(figure.command):
            print(f"== {figure.name}: left as published, since ${missing[0]} names no file")
        else:
            chosen.append(figure)
    if not chosen:
        return

    start = time.monotonic()
    bench = Bench(60 * options.patience, 60 * options.minutes)
    for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(each, bench.stop)
    bench.measure_all(chosen, list(figures.values()))
    times = ", ".join(f"{figure.name} {seconds:.0f}" for figure, seconds in bench.seconds.items())
    print(f"\nSeconds: {times}; {time.monotonic() - start:.0f} in all.\n", flush=True)
    if not options.page:
        fresh = [figure.name for figure in bench.seconds if figure not in bench.problems]
        subprocess.run([TARGETS, manual, *fresh], stdout=sys.stderr, check=False)
    if bench.problems:
        reasons = ", ".join(f"{each.name} ({why})" for each, why in bench.problems.items())
        sys.exit(f"These were left as published: {reasons}")


if __name__ == "__main__":
    main()
