#!/usr/bin/python3
"""Prints and plots how many BCCH blocks campon and gr-gsm decode one by one."""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from peers import CHANNEL_HZ, Recording, Result, Samples, run_campon, run_gr_gsm

SYMBOL_RATE = 1625e3 / 6
PPM = 7
# The generator's own noise is this far down, so that noise of any level can be added to one recording.
CLEAN_DB = 40
# Ideal coherent BPSK into a soft Viterbi decoder: Es/N0 in dB, and the percentage of blocks.
BOUND = {-2: 20, -1: 65, 0: 92, 1: 99}


@dataclass
class Curve:
    title: str
    profile: str
    levels_db: Iterable[float]
    interferer_hz: float | None = None


CURVES = [
    Curve("static", "static", [-2, -1, 0, 1, 2, 4, 6, 8]),
    Curve("TU50", "tu50", [0, 2, 4, 7, 10, 14, 18]),
    Curve("HT100", "ht100", [0, 2, 4, 8, 11, 14, 20]),
    Curve("RA250", "ra250", [0, 2, 4, 8, 11, 14, 20]),
    Curve("co-channel, TU50", "tu50", [-9, -6, -3, 0, 3, 6, 9, 15], 0),
    Curve("adjacent channel, TU50", "tu50", [-30, -25, -20, -15, -10, -5, 0], CHANNEL_HZ),
]


def generate(generator: Path, name: Path, profile: str, seed: int) -> tuple[Recording, set[tuple[int, str]]]:
    """A recording of unit power, and the blocks in it."""
    options = f"--seconds 24 --esn0 {CLEAN_DB} --ppm {PPM} --profile {profile} --seed {seed}".split()
    if not name.with_suffix(".truth.json").exists():
        subprocess.run([generator, "single", name, *options], check=True)
    recording = Recording.read(name.with_suffix(".sigmf-meta"))
    recording.samples /= np.std(recording.samples)
    sent = json.loads(name.with_suffix(".truth.json").read_text())["cells"][0]["blocks"]
    return recording, {(int(frame), block) for frame, block in sent.items()}


def disturbance(curve: Curve, recording: Recording, generator: Path, folder: Path, seed: int) -> Samples:
    """Noise for an Es/N0 of 0 dB, or another cell as strong as the wanted one."""
    count = len(recording.samples)
    if curve.interferer_hz is None:
        noise = np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64)
        return np.asarray(noise * np.sqrt(recording.rate / SYMBOL_RATE / 2), np.complex64)
    other, _ = generate(generator, folder / f"{curve.profile}-{seed + 1}", curve.profile, seed + 1)
    mixer = np.exp(2j * np.pi * curve.interferer_hz / recording.rate * np.arange(count))
    return np.asarray(other.samples * mixer, np.complex64)


def measure(curve: Curve, generator: Path, folder: Path, seed: int) -> dict[float, tuple[float, float]]:
    """The percentages of campon and of gr-gsm, by level."""
    clean, sent = generate(generator, folder / f"{curve.profile}-{seed}", curve.profile, seed)
    unwanted = disturbance(curve, clean, generator, folder, seed)

    def percentage(result: Result) -> float:
        return 100 * len(sent & set(result.blocks)) / len(sent)

    points = {}
    for level_db in curve.levels_db:
        mixed = clean.samples + unwanted * 10 ** (-level_db / 20)
        recording = replace(clean, samples=(0.1 * mixed / np.std(mixed)).astype(np.complex64))
        recording.samples.tofile(folder / "mixed.cf32")
        ours = run_campon(str(folder / "mixed.cf32"), f"--rate={clean.rate}", f"--freq={clean.centre_hz}")
        points[level_db] = percentage(ours), percentage(run_gr_gsm(recording, every_channel=False, ppm=PPM))
    return points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("generator", type=Path, help="make-gsm")
    parser.add_argument("plot", type=Path, help="the picture to write")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()

    pyplot.rcParams["svg.fonttype"] = "none"
    figure, panels = pyplot.subplots(2, 3, figsize=(10, 5.6), sharey=True, layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        for curve, panel in zip(CURVES, panels.flat, strict=True):
            points = measure(curve, arguments.generator, Path(folder), arguments.seed)
            row = (f"{level} dB: {ours:.0f} % / {theirs:.0f} %" for level, (ours, theirs) in points.items())
            print(curve.title, *row, sep=" | ", flush=True)
            panel.plot(list(points), 100 - np.array(list(points.values())), "o-", label=["campon", "gr-gsm"])
            panel.set(title=curve.title, xlabel="Es/N0, dB" if curve.interferer_hz is None else "C/I, dB")
            panel.grid(alpha=0.3)
    panels[0, 0].plot(list(BOUND), [100 - share for share in BOUND.values()], "k:", label="ideal BPSK")
    panels[0, 0].legend()
    figure.supylabel("Block error rate, %")
    figure.savefig(arguments.plot, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
