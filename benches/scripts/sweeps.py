#!/usr/bin/python3
"""Times sweeps of E-GSM on the real drivers, over imitated radios in towns of fading cells."""

import argparse
import json
import os
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CAMPON = Path(__file__).parents[2] / "target/release/campon"
# The cells of each town, and the flags of its sweep.
SWEEPS = {"8": (8, []), "40": (40, []), "quick": (40, ["--quick"])}
LISTENING = "0A"


def is_listening(port: int) -> bool:
    """Connecting to find out would take the server's only place."""
    rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
    return any(row[1].endswith(f":{port:04X}") and row[3] == LISTENING for row in rows)


@contextmanager
def campon_on(radio: str, rig: Path, environment: dict[str, str]) -> Iterator[list[str]]:
    """The command that scans with `radio`."""
    if radio != "rtl_tcp":
        yield [str(rig / "with-radio"), radio, str(CAMPON), "scan"]
        return
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [str(rig / "with-radio"), "r820t", "rtl_tcp", "-a", "127.0.0.1", "-p", str(port)]
    server = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        while not is_listening(port) and server.poll() is None:
            time.sleep(0.05)
        yield [str(CAMPON), "scan", "--device", f"rtl_tcp://127.0.0.1:{port}"]
    finally:
        server.kill()
        server.wait()


def sweep(radio: str, rig: Path, name: str, seed: int, folder: Path) -> tuple[float, int]:
    """The seconds that it took, and how many cells were missed, left unread or false."""
    count, flags = SWEEPS[name]
    town = subprocess.run(
        [rig / "make-town", str(count), str(seed)], capture_output=True, text=True, check=True
    ).stdout
    (folder / "cells.txt").write_text(town)
    settings = {"CELLS": folder / "cells.txt", "SEED": seed, "FADE_HZ": 3, "BUILD": folder}
    environment = os.environ | {f"RIG_{key}": str(value) for key, value in settings.items()}
    # The first use builds the imitated libraries.
    subprocess.run([rig / "with-radio", "r820t", "true"], env=environment, check=True)
    with campon_on(radio, rig, environment) as command:
        started = time.perf_counter()
        printed = subprocess.run([*command, "--json", *flags], env=environment, capture_output=True).stdout
        seconds = time.perf_counter() - started

    rows = [[int(word) for word in line.split()] for line in town.splitlines()]
    sent = {(arfcn, bsic, ci) for arfcn, _, bsic, _, _, _, ci in rows if bsic >= 0}
    listed = [json.loads(line) for line in printed.splitlines()]
    read = {(it["arfcn"], it["bsic"], it["ci"]) for it in listed if flags or not it["missing"]}
    return seconds, max(len(listed), len(sent)) - len(read & sent)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rig", type=Path, help="the folder of with-radio and make-town")
    parser.add_argument("--radios", nargs="+", default=["rtl_tcp", "r820t", "hackrf", "airspy"])
    parser.add_argument("--sweeps", nargs="+", default=list(SWEEPS), choices=SWEEPS)
    parser.add_argument("--seeds", nargs="+", type=int, default=range(1, 6))
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        for radio in arguments.radios:
            for name in arguments.sweeps:
                results = [sweep(radio, arguments.rig, name, seed, Path(folder)) for seed in arguments.seeds]
                times, faults = zip(*results, strict=True)
                each = " ".join(f"{seconds:.1f}" for seconds in times)
                print(
                    f"{radio}, {name}: mean {statistics.mean(times):.1f} s ({each}); faults {faults}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
