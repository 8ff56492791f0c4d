#!/usr/bin/python3
"""Shows where two builds of campon differ in what they print and store. The status is 1 if they do.

A receiver's last digits depend on the processor, so outputs are compared between builds and not kept.
"""

import argparse
import difflib
import re
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from html.parser import HTMLParser
from pathlib import Path
from tempfile import TemporaryDirectory

SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios"
FORMATS = [[], ["--json"], ["--csv"]]
REPORTS = [
    [],
    ["--coverage=-98"],
    ["--holes", "--coverage=-80"],
    ["--terminal"],
    ["--terminal", "--plmn", "001-01"],
    ["--news"],
]
TABLES = ["runs", "cells", "presence", "route", "measurements", "decisions", "events"]
SUBSCRIBER = ["--imsi", "262010000000001"]
POSITION = ["--position", "55.95,-3.19"]
IDENTITIES = {"imsi": "262010000000001", "cgi": "262-01-7-9", "imei": "490154203237518", "ef-acc": "0208"}
START = ["--start", "2026-05-01T12:00:00Z"]
# What a line of `scan --csv` starts with: the time at which it was printed.
HOST_TIME = re.compile(r"^\d{4}-\d\d-\d\dT[\d:.]+Z", re.MULTILINE)
MOST_LINES_SHOWN = 12


class Markup(HTMLParser):
    """A page as a browser reads it: one line for each tag and text, whatever its quotes and white space."""

    def __init__(self, page: str) -> None:
        super().__init__()
        self.lines: list[str] = []
        self.feed(page)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.lines.append(f"<{tag} {attrs}>")

    def handle_endtag(self, tag: str) -> None:
        self.lines.append(f"</{tag}>")

    def handle_data(self, data: str) -> None:
        if words := data.split():
            self.lines.append(" ".join(words))


def commands_without_input() -> Iterator[list[str]]:
    for form in FORMATS:
        yield ["profiles", *form]
        yield from (["decode", "--as", kind, value, *form] for kind, value in IDENTITIES.items())
    for scenario in sorted(SCENARIOS.glob("*.toml")):
        yield from (["simulate", "-v", str(scenario), *form] for form in FORMATS)
        yield ["simulate", str(scenario), "--html", "page.html"]


def commands_for(source: list[str]) -> Iterator[list[str]]:
    monitor = ["monitor", "--cell-broadcast", "--group-calls"]
    for command in (["scan", "-v"], monitor, ["camp", *SUBSCRIBER, *POSITION]):
        yield from ([*command, *source, *form] for form in FORMATS)
    yield ["monitor", *source, "--append", "blocks.txt"]
    yield from (["decode", "blocks.txt", *POSITION, *form] for form in FORMATS)
    yield ["scan", *source, *POSITION, "--html", "page.html"]
    yield ["camp", *source, *SUBSCRIBER, "--html", "page.html"]
    yield from (["survey", *source, *START, "--db", "other.gpkg", *form] for form in FORMATS)
    yield ["survey", *source, *SUBSCRIBER, *START, "--db", "survey.gpkg"]
    for report in REPORTS:
        yield from (["report", "survey.gpkg", *report, *form] for form in FORMATS)
    yield ["report", "survey.gpkg", "--html", "page.html", "--kml", "map.kml"]


def commands(recordings: list[Path]) -> Iterator[list[str]]:
    yield from commands_without_input()
    yield from commands_for(["--demo"])
    yield from commands_for(["--demo", "--band", "GMR1-L"])
    for path in recordings:
        yield from commands_for([str(path.resolve())])


def rows(store: Path) -> Iterator[str]:
    with closing(sqlite3.connect(store)) as db:
        for table in TABLES:
            yield from (f"{table} {row}" for row in db.execute(f"SELECT * FROM {table} ORDER BY fid"))


def outputs(campon: Path, command: list[str], folder: Path) -> list[str]:
    """The lines that a command prints and writes."""
    done = subprocess.run([campon, *command], cwd=folder, capture_output=True, text=True)
    is_stamped = "--csv" in command and command[0] not in ("survey", "report")
    printed = HOST_TIME.sub("TIME", done.stdout) if is_stamped else done.stdout
    lines = [f"status {done.returncode}", *printed.splitlines(), *done.stderr.splitlines()]
    if command[0] == "survey":
        store = folder / command[command.index("--db") + 1]
        lines += rows(store) if store.exists() else []
    if (page := folder / "page.html").exists():
        lines += Markup(page.read_text()).lines
    if (kml := folder / "map.kml").exists():
        lines += kml.read_text().splitlines()
    for name in ("page.html", "map.kml", "other.gpkg"):
        (folder / name).unlink(missing_ok=True)
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", type=Path)
    parser.add_argument("after", type=Path)
    parser.add_argument("recordings", nargs="*", type=Path, help="inputs to try besides the demos")
    arguments = parser.parse_args()

    differing = 0
    tried = list(commands(arguments.recordings))
    with TemporaryDirectory() as first, TemporaryDirectory() as second, ThreadPoolExecutor() as pool:
        for command in tried:
            running = pool.submit(outputs, arguments.before.resolve(), command, Path(first))
            after = outputs(arguments.after.resolve(), command, Path(second))
            before = running.result()
            if before != after:
                differing += 1
                difference = list(difflib.unified_diff(before, after, n=0, lineterm=""))[2:]
                print("campon", *command)
                print(*difference[:MOST_LINES_SHOWN], sep="\n")
    print(f"{differing} of {len(tried)} commands differ")
    sys.exit(differing > 0)


if __name__ == "__main__":
    main()
