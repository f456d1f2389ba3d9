#!/usr/bin/env python3
"""Measures the published figures again, and writes them into docs/benchmarks.md.

The page is the list of figures. Each stands between two comments,

    <!-- figure NAME: COMMAND -->
    <!-- end -->

and becomes whatever COMMAND prints. A command that reads someone else's data names it by an
environment variable; if that names no file, the published figure stays.
"""

import argparse
import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

BLOCK = re.compile(
    r"(?P<head>^<!-- figure (?P<name>[\w-]+): (?P<command>[^\n]+) -->\n).*?(?=^<!-- end -->$)",
    re.MULTILINE | re.DOTALL,
)
MACHINE = re.compile(r"(^<!-- machine -->\n).*?(?=^<!-- end -->$)", re.MULTILINE | re.DOTALL)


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


def missing_data(command: str) -> list[str]:
    variables = re.findall(r"\$(\w+)", command)
    return [name for name in variables if not os.path.exists(os.environ.get(name, ""))]


def measure(name: str, command: str) -> str | None:
    done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0 or not done.stdout.strip():
        return None
    return f"{done.stdout.strip()}\n\n`./run bench {name}` ({processor()}): `{command}`\n"


def publish(page: Path, name: str, figure: str) -> None:
    """Replaces the page in one step, so that an interruption loses nothing."""
    text = BLOCK.sub(
        lambda block: block["head"] + figure if block["name"] == name else block[0],
        page.read_text(encoding="utf-8"),
    )
    draft = page.with_suffix(".tmp")
    text = MACHINE.sub(lambda block: block[1] + describe_machine(), text)
    draft.write_text(text, encoding="utf-8")
    draft.replace(page)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="./run bench", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these figures")
    parser.add_argument("--page", type=Path, default=Path("docs/benchmarks.md"))
    options = parser.parse_args()
    blocks = BLOCK.finditer(options.page.read_text(encoding="utf-8"))
    commands = {block["name"]: block["command"] for block in blocks}
    for name in options.names:
        if name not in commands:
            parser.error(f"there is no figure '{name}'; there are: {', '.join(commands)}")

    failed = []
    for name in options.names or commands:
        if missing := missing_data(commands[name]):
            print(f"== {name}: left as published, since ${missing[0]} names no file", flush=True)
            continue
        print(f"== {name}: {commands[name]}", flush=True)
        start = time.monotonic()
        if figure := measure(name, commands[name]):
            publish(options.page, name, figure)
            print(f"{figure}\nTook {time.monotonic() - start:.0f} s.\n", flush=True)
        else:
            failed.append(name)
    if failed:
        sys.exit(f"These failed, and were left as published: {', '.join(failed)}")


if __name__ == "__main__":
    main()
