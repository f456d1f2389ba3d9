#!/usr/bin/env python3
"""Prints published figures beside the project's own targets, which the manual leaves out.

It measures nothing: it reads the manual's tables and CSV files. petal-sweep checks the targets for
overhead itself.
"""

import argparse
import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

Values = dict[str, dict[str, float]]  # by row, then by allocator

OTHER_MALLOCS = ["glibc", "jemalloc", "mimalloc", "tcmalloc"]
HANDLES_MEMORY = [1.26, 1.30, 1.22, 1.20, 1.07, 1.26, 1.20]  # by row of the memory table


@dataclass(frozen=True)
class Target:
    title: str
    value: float
    limit: float
    is_floor: bool = False

    def __str__(self) -> str:
        met = self.value >= self.limit if self.is_floor else self.value <= self.limit
        bound = f"at {'least' if self.is_floor else 'most'} {self.limit:g}"
        return f"target {'met' if met else 'MISSED'}: {self.title}: {self.value:.3f}, {bound}"


@dataclass(frozen=True)
class Published:
    manual: Path
    name: str

    def values(self, column: str = "memory_over_live") -> Values:
        values: Values = {}
        with (self.manual / f"figures/{self.name}.csv").open(newline="", encoding="utf-8") as file:
            for line in csv.DictReader(file):
                values.setdefault(line["row"], {})[line["allocator"]] = float(line[column])
        return values

    def column(self, title: str) -> dict[str, float]:
        """The first number in each cell under `title`, by the cells that lead its row."""
        text = "".join(page.read_text(encoding="utf-8") for page in self.manual.glob("*.md"))
        block = re.split(rf"<!-- figure {self.name}[: ]", text)[1].split("<!-- end -->")[0]
        for table in block.split("\n\n"):
            rows = [line.strip("| ").split(" | ") for line in re.findall(r"(?m)^\|.*", table)]
            if rows and title in rows[0]:
                index = rows[0].index(title)
                cells = {title_of(row[:index]): row[index] for row in rows[2:]}
                return {row: first_number(cell) for row, cell in cells.items()}
        raise KeyError(title)


def title_of(cells: list[str]) -> str:
    """Leaves out the cells that hold a measurement."""
    return " ".join(cell for cell in cells if not re.search(r"\d\.\d| ns", cell))


def first_number(cell: str) -> float:
    found = re.search(r"\d[\d,]*(\.\d+)?", cell)
    return float(found[0].replace(",", "")) if found else 0


def worst(title: str, rows: dict[str, float], limit: float) -> Target:
    row = max(rows, key=rows.__getitem__)
    return Target(f"{title}, worst row ({row})", rows[row], limit)


def mean(title: str, rows: dict[str, float], limit: float) -> Target:
    return Target(f"{title}, geometric mean", geometric_mean(rows.values()), limit)


def over(values: Values, key: str, *peers: str) -> dict[str, float]:
    """By row, over the least of the peers."""
    return {
        row: each[key] / min(each[peer] for peer in peers if peer in each)
        for row, each in values.items()
    }


def malloc_memory(figure: Published) -> Iterator[Target]:
    peaks = {row: each for row, each in figure.values().items() if "at the end" not in row}
    yield worst("malloc over the best other", over(peaks, "petal-malloc", *OTHER_MALLOCS), 1.05)
    for other in OTHER_MALLOCS:
        yield mean(f"malloc over {other}", over(peaks, "petal-malloc", other), 1)


def memory(figure: Published) -> Iterator[Target]:
    values = figure.values()
    for (row, each), limit in zip(values.items(), HANDLES_MEMORY):
        yield Target(f"handles on {row}", each["petal"], limit)
    extra = {row: each["petal-adaptive"] - each["petal"] for row, each in values.items()}
    yield worst("adaptive less default", extra, 0.15)
    yield from malloc_memory(figure)


def drains(figure: Published) -> Iterator[Target]:
    row, ratios = next(iter(figure.values().items()))
    yield Target(f"malloc after {row}", ratios["petal-malloc"], 4.5)


def time(figure: Published) -> Iterator[Target]:
    times = figure.values("ns_a_step")
    pairs = [("adaptive", "jemalloc-table", 1.0, 1.5), ("malloc", "jemalloc", 0.75, 1.5)]
    if figure.name == "sweep":
        pairs.append(("handles", "jemalloc-table", 1.15, 2.5))
    else:
        yield mean("handles over jemalloc-purge", over(times, "handles", "jemalloc-purge"), 0.75)
        peaks = over(figure.values("peak_bytes"), "adaptive", "jemalloc")
        yield worst("adaptive's peak over jemalloc's, bookkeeping included", peaks, 1)
    for key, peer, mean_limit, worst_limit in pairs:
        yield mean(f"{key} over {peer}", over(times, key, peer), mean_limit)
        yield worst(f"{key} over {peer}", over(times, key, peer), worst_limit)


def threads(figure: Published) -> Iterator[Target]:
    yield worst("thread-safe over single owner", figure.column("ratio"), 3)
    for row, gain in figure.column("throughput gained").items():
        mode = row.split()[-1]
        if "4,096–65,536" in row and mode in ["handles", "adaptive"]:
            yield Target(f"two threads over one, on 4–64 KiB, {mode}", gain, 1.6, is_floor=True)


def pauses(figure: Published) -> Iterator[Target]:
    yield worst("MiB copied in a call", figure.column("most copied in a call"), 8)
    yield worst("longest call, ms", figure.column("longest call"), 2)


def growth(figure: Published) -> Iterator[Target]:
    yield worst("copied per byte added", figure.column("copied per byte added"), 64)


def recording(figure: Published) -> Iterator[Target]:
    yield worst("time with no sites", figure.column("no sites"), 1.5)
    yield worst("time with stacks", figure.column("with stacks"), 3)


TARGETS: dict[str, Callable[[Published], Iterator[Target]]] = {
    "memory": memory,
    "recorded": malloc_memory,
    "plain-shifts": malloc_memory,
    "drains": drains,
    "patterns": time,
    "sweep": time,
    "threads": threads,
    "growth": growth,
    "pauses": pauses,
    "pauses-threads": pauses,
    "pauses-10g": pauses,
    "recording": recording,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manual", type=Path, help="such as docs")
    parser.add_argument("names", nargs="*", metavar="NAME", help="the figures to check")
    options = parser.parse_args()
    for name in filter(TARGETS.__contains__, options.names):
        try:
            for target in TARGETS[name](Published(options.manual, name)):
                print(f"{name}: {target}")
        except (OSError, KeyError) as missing:
            print(f"{name}: not checked, for lack of {missing}")


if __name__ == "__main__":
    main()
