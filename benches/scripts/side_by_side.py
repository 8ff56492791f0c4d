#!/usr/bin/python3
"""Times campon and gr-gsm on every channel of one SigMF recording, whose rate is a multiple of 400 kS/s."""

import argparse
import statistics
from pathlib import Path

from peers import Recording, run_campon, run_gr_gsm

CAMPON_RUNS = 9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meta", type=Path, help="the recording's .sigmf-meta")
    parser.add_argument("--ppm", type=float, default=0, help="the crystal error, which only gr-gsm is told")
    arguments = parser.parse_args()

    runs = [run_campon(str(arguments.meta)) for _ in range(CAMPON_RUNS)]
    seconds = statistics.median(run.seconds for run in runs)
    print(f"campon  {len(runs[0].blocks):5} blocks in {seconds:7.3f} s (the median of {CAMPON_RUNS} runs)")
    peer = run_gr_gsm(Recording.read(arguments.meta), every_channel=True, ppm=arguments.ppm)
    print(f"gr-gsm  {len(peer.blocks):5} blocks in {peer.seconds:7.3f} s")
    print(f"campon is {peer.seconds / seconds:.0f} times as fast")


if __name__ == "__main__":
    main()
