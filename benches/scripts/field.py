#!/usr/bin/python3
"""Times `campon scan` on a drive, a city and a band of still cells, in turn with any other build."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

CAMPON = Path(__file__).parents[2] / "target/release/campon"
# Each scene's generator, and how often it is scanned.
SCENES = {"railway": ("field", 5), "city": ("field", 15), "band": ("make-gsm", 25)}
REPEATS = 10


@dataclass
class Scan:
    seconds: float
    cpu_seconds: float
    cells: list[tuple[int, int]]


def scan(program: Path, meta: Path) -> Scan:
    started, cpu_before = time.perf_counter(), sum(os.times()[2:4])
    printed = subprocess.run([program, "scan", meta, "--json"], capture_output=True, check=True).stdout
    seconds, cpu_seconds = time.perf_counter() - started, sum(os.times()[2:4]) - cpu_before
    cells = [json.loads(line) for line in printed.splitlines()]
    return Scan(seconds, cpu_seconds, sorted((cell["arfcn"], cell["ci"] or -1) for cell in cells))


def peak_megabytes(program: Path, meta: Path, repeats: int) -> float:
    """The resident memory of a scan of the recording so many times over, through a pipe."""
    description = json.loads(meta.read_text())
    flags = {
        "rate": description["global"]["core:sample_rate"],
        "datatype": description["global"]["core:datatype"],
        "freq": description["captures"][0]["core:frequency"],
    }
    command = [str(program), "scan", "-", *(f"--{name}={value}" for name, value in flags.items())]
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    assert process.stdin is not None
    for _ in range(repeats):
        with meta.with_suffix(".sigmf-data").open("rb") as samples:
            shutil.copyfileobj(samples, process.stdin, 1 << 20)
    process.stdin.close()
    return os.wait4(process.pid, 0)[2].ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("signals", type=Path, help="the folder of the generators, field and make-gsm")
    parser.add_argument("folder", type=Path, help="where the recordings are kept, about 1 GB")
    parser.add_argument("--against", type=Path, help="another build of campon")
    arguments = parser.parse_args()

    arguments.folder.mkdir(exist_ok=True)
    programs = [CAMPON, *filter(None, [arguments.against])]
    for scene, (generator, runs) in SCENES.items():
        meta = arguments.folder / f"{scene}.sigmf-meta"
        if not meta.exists():
            subprocess.run([arguments.signals / generator, scene, meta.with_suffix("")], check=True)
        # The first round fills the file cache.
        rounds = [[scan(program, meta) for program in programs] for _ in range(runs + 1)][1:]
        for program, scans in zip(programs, zip(*rounds, strict=True), strict=True):
            seconds = statistics.median(it.seconds for it in scans)
            cpu_seconds = statistics.mean(it.cpu_seconds for it in scans)
            cells = len(scans[0].cells)
            print(f"{scene}: {cells} cells in {seconds:.3f} s, {cpu_seconds:.2f} s of CPU: {program}")
        if arguments.against:
            ratio = statistics.median(theirs.seconds / ours.seconds for ours, theirs in rounds)
            alike = "the same" if rounds[0][0].cells == rounds[0][1].cells else "OTHER"
            print(f"{scene}: {ratio:.2f} times as fast, with {alike} cells")
        once, often = (peak_megabytes(CAMPON, meta, repeats) for repeats in (1, REPEATS))
        print(f"{scene}: {once:.0f} MB, and {often:.0f} MB at {REPEATS} times the length", flush=True)


if __name__ == "__main__":
    main()
