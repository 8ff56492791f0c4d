#!/usr/bin/python3
"""Measures `campon survey` and `report`: accuracy and speed on a train, kills, and a very large store."""

import argparse
import json
import math
import os
import random
import sqlite3
import statistics
import subprocess
import time
from contextlib import closing
from pathlib import Path
from typing import Any

CAMPON = Path(__file__).parents[2] / "target/release/campon"
DBM_OFFSET = -44
# Levels are compared where the truth is above this.
LEAST_DBM = -95
METRES_A_DEGREE = 111_195
KILLS = 50
LARGE_MEASUREMENTS = 10_000_000

Line = dict[str, Any]


def lines(*arguments: object) -> list[Line]:
    printed = subprocess.run([CAMPON, *map(str, arguments), "--json"], capture_output=True, check=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


def timed(*arguments: object) -> tuple[float, float]:
    """The seconds and megabytes that a command takes."""
    started = time.perf_counter()
    quiet = subprocess.DEVNULL
    _, status, usage = os.wait4(
        subprocess.Popen([CAMPON, *map(str, arguments)], stdout=quiet, stderr=quiet).pid, 0
    )
    assert status == 0, arguments
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def fresh(folder: Path) -> Path:
    for leftover in folder.glob("survey.gpkg*"):
        leftover.unlink()
    return folder / "survey.gpkg"


def metres_apart(stretch: Line, north: float, east: float) -> float:
    across = (stretch["longitude"] - east) * math.cos(math.radians(north))
    return METRES_A_DEGREE * math.hypot(stretch["latitude"] - north, across)


def accuracy(meta: Path, track: Path) -> None:
    store, truth = fresh(meta.parent), json.loads(meta.with_suffix(".truth.json").read_text())
    news = lines("survey", meta, "--db", store, "--gps", track, f"--dbm-offset={DBM_OFFSET}")
    sent, heard = (
        {(it["arfcn"], it["bsic"], it["ci"]) for it in each}
        for each in (truth["cells"], lines("report", store))
    )
    errors, distances = [], []
    for stretch, true in zip(lines("report", store, "--coverage=-98"), truth["stretches"], strict=True):
        distances.append(metres_apart(stretch, *true["middle"]))
        if (level := max(true["level_dbfs"].values()) + DBM_OFFSET) > LEAST_DBM:
            errors.append(abs((stretch["level_dbm"] or -math.inf) - level))
    holes = [(it["metres"], it["length_metres"]) for it in lines("report", store, "--holes")]
    print(
        f"{track.name}: {len(sent & heard)} of {len(sent)} cells, {len(heard - sent)} false; "
        f"{len(news)} lines of news; "
        f"{sum(error <= 2 for error in errors)} of {len(errors)} levels within 2 dB, "
        f"median {statistics.median(errors):.1f}; places within {max(distances):.1f} m; holes {holes}",
        flush=True,
    )


def speed(meta: Path) -> None:
    rounds = [
        (timed("scan", meta)[0], timed("survey", meta, "--db", fresh(meta.parent))[0]) for _ in range(7)
    ]
    scan, survey = map(statistics.median, zip(*rounds, strict=True))
    print(
        f"{meta.stem}: scan {scan:.2f} s, survey {survey:.2f} s, {survey / scan:.2f} times as long",
        flush=True,
    )


def kills(meta: Path) -> None:
    """Each run is another sensor's, so that it has the whole recording to add."""
    store, moments, counts = fresh(meta.parent), random.Random(1), []
    seconds = timed("survey", meta, "--db", store)[0]
    fresh(meta.parent)
    for number in range(KILLS):
        command = ["survey", str(meta), "--db", str(store), "--sensor", str(number)]
        with subprocess.Popen(
            [CAMPON, *command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as victim:
            time.sleep(moments.uniform(0, seconds) * (number > 0))
            victim.kill()
        with closing(sqlite3.connect(store)) as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        timed(*command)
        with closing(sqlite3.connect(store)) as db:
            counts += db.execute(
                "SELECT count(*) FROM measurements WHERE sensor = ?", [str(number)]
            ).fetchone()
    print(f"{KILLS} kills left valid files, completed to {min(counts)} to {max(counts)} measurements")


def large(meta: Path) -> None:
    """The same drive over and over, as runs of their own."""
    store = fresh(meta.parent)
    timed("survey", meta, "--db", store)
    with closing(sqlite3.connect(store)) as db, db:
        measurements = db.execute("SELECT count(*) FROM measurements").fetchone()[0]
        intervals = db.execute("SELECT count(*) FROM route").fetchone()[0]
        for run in range(1, math.ceil(LARGE_MEASUREMENTS / measurements)):
            db.executescript(f"""
                PRAGMA synchronous = OFF;
                INSERT INTO runs SELECT NULL, sensor, input, started, seconds, level_estimated, NULL
                    FROM runs LIMIT 1;
                INSERT INTO route SELECT NULL, {run + 1}, metres, interpolated, geom, time, seconds, listened
                    FROM route WHERE fid <= {intervals};
                INSERT INTO measurements SELECT NULL, cell, route + {run * intervals}, bursts, level_dbm,
                    level_dbfs, level_estimated, sinr_db, time, sensor, interpolated, geom
                    FROM measurements WHERE fid <= {measurements};
            """)
    page = store.with_suffix(".html")
    seconds, megabytes = timed("report", store, "--html", page)
    sizes = f"{store.stat().st_size / 1e6:.0f} MB of store, {page.stat().st_size / 1e6:.1f} MB of page"
    print(f"{LARGE_MEASUREMENTS} measurements: {sizes}, in {seconds:.1f} s and {megabytes:.0f} MB")


def main() -> None:
    parts = ["accuracy", "speed", "kills", "large"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("signals", type=Path, help="the folder of the generator, field")
    parser.add_argument("folder", type=Path, help="where the recordings and the store are kept, about 3 GB")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--parts", nargs="+", default=parts, choices=parts)
    arguments = parser.parse_args()

    arguments.folder.mkdir(exist_ok=True)
    drives = [arguments.folder / f"railway{seed}.sigmf-meta" for seed in arguments.seeds]
    for seed, meta in zip(arguments.seeds, drives, strict=True):
        if not meta.exists():
            subprocess.run(
                [arguments.signals / "field", "railway", meta.with_suffix(""), f"--seed={seed}"], check=True
            )
        for ending in [".nmea", ".gpx"] * ("accuracy" in arguments.parts):
            accuracy(meta, meta.with_suffix(ending))
    for part in (speed, kills, large):
        if part.__name__ in arguments.parts:
            part(drives[0])


if __name__ == "__main__":
    main()
