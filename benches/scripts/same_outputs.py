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
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

SCENARIOS = Path(__file__).resolve().parents[2] / "scenarios"
FORMATS = [[], ["--json"], ["--csv"]]
REPORTS = [[], ["--coverage=-98"], ["--holes"], ["--terminal"], ["--news"]]
TABLES = ["runs", "cells", "presence", "route", "measurements", "decisions", "events"]
SUBSCRIBER = ["--imsi", "262010000000001"]
START = ["--start", "2026-05-01T12:00:00Z"]
# What a line of `scan --csv` starts with: the time at which it was printed.
HOST_TIME = re.compile(r"^\d{4}-\d\d-\d\dT[\d:.]+Z", re.MULTILINE)
MOST_LINES_SHOWN = 12


def commands(recordings: list[Path]) -> Iterator[list[str]]:
    for scenario in sorted(SCENARIOS.glob("*.toml")):
        yield from (["simulate", str(scenario), *form] for form in FORMATS)
        yield ["simulate", str(scenario), "--html", "page.html"]
    inputs = [["--demo"], ["--demo", "--band", "GMR1-L"], *([str(path.resolve())] for path in recordings)]
    for source in inputs:
        for command in (["scan", "-v"], ["monitor"], ["camp", *SUBSCRIBER]):
            yield from ([*command, *source, *form] for form in FORMATS)
        yield ["scan", *source, "--html", "page.html"]
        yield ["camp", *source, *SUBSCRIBER, "--html", "page.html"]
        yield from (["survey", *source, *START, "--db", "other.gpkg", *form] for form in FORMATS)
        yield ["survey", *source, *SUBSCRIBER, *START, "--db", "survey.gpkg"]
        for report in REPORTS:
            yield from (["report", "survey.gpkg", *report, *form] for form in FORMATS)
        yield ["report", "survey.gpkg", "--html", "page.html", "--kml", "map.kml"]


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
        # White space between tags means nothing.
        lines += re.sub(r"\s*<", "\n<", " ".join(page.read_text().split())).splitlines()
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
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        for command in tried:
            before = outputs(arguments.before.resolve(), command, Path(first))
            after = outputs(arguments.after.resolve(), command, Path(second))
            if before != after:
                differing += 1
                difference = list(difflib.unified_diff(before, after, n=0, lineterm=""))[2:]
                print("campon", *command)
                print(*difference[:MOST_LINES_SHOWN], sep="\n")
    print(f"{differing} of {len(tried)} commands differ")
    sys.exit(differing > 0)


if __name__ == "__main__":
    main()
