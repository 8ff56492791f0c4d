"""Running campon and gr-gsm on a SigMF recording."""

import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import numpy.typing as npt
import pmt
from gnuradio import blocks, gr, gsm
from gnuradio.filter import pfb

CAMPON = Path(__file__).parents[2] / "target/release/campon"
CHANNEL_HZ = 200e3
SAMPLES_A_SYMBOL = 4
GSMTAP_BYTES = 16
STORAGE = {"cu8": "u1", "ci8": "i1", "ci16_le": "<i2", "cf32_le": "<f4"}

Samples = npt.NDArray[np.complex64]


@dataclass
class Result:
    """The BCCH blocks that a receiver decoded one by one, as (frame number, hex), and how long it took."""

    blocks: list[tuple[int, str]]
    seconds: float


@dataclass
class Recording:
    samples: Samples
    rate: float
    centre_hz: float

    @staticmethod
    def read(meta: Path) -> "Recording":
        description = json.loads(meta.read_text())
        stored = np.fromfile(meta.with_suffix(".sigmf-data"), STORAGE[description["global"]["core:datatype"]])
        values = stored.astype(np.float32)
        if stored.dtype.kind != "f":
            limits = np.iinfo(stored.dtype)
            values = (values - (limits.max + limits.min) / 2) / ((limits.max - limits.min) / 2)
        return Recording(
            values.astype(np.float32).view(np.complex64),
            description["global"]["core:sample_rate"],
            description["captures"][0]["core:frequency"],
        )


def run_campon(*arguments: str) -> Result:
    started = time.perf_counter()
    printed = subprocess.run(
        [CAMPON, "monitor", "--json", *arguments], capture_output=True, check=True
    ).stdout
    seconds = time.perf_counter() - started
    found = [json.loads(line) for line in printed.splitlines()]
    return Result([(block["fn"], block["hex"]) for block in found if "combined" not in block], seconds)


def run_gr_gsm(recording: Recording, every_channel: bool, ppm: float = 0) -> Result:
    """Decodes the centre channel, or all. Only the running of the flow graph is timed."""
    graph, store = gr.top_block(), blocks.message_debug()
    with tempfile.NamedTemporaryFile() as file:
        recording.samples.tofile(file.name)
        source = blocks.file_source(gr.sizeof_gr_complex, file.name)
        outputs, rate = [(source, 0)], recording.rate
        if every_channel:
            count = round(recording.rate / CHANNEL_HZ)
            bank = pfb.channelizer_ccf(count, (), 2, 100)
            graph.connect(source, bank)
            outputs, rate = [(bank, port) for port in range(count)], 2 * CHANNEL_HZ
        offsets = np.fft.fftfreq(len(outputs), 1 / recording.rate)
        # A block lives only as long as Python refers to it.
        chains = [
            add_chain(graph, output, rate, recording.centre_hz + offset, ppm, store)
            for output, offset in zip(outputs, offsets, strict=True)
        ]
        started = time.perf_counter()
        graph.run()
        seconds = time.perf_counter() - started
        del chains
    packets = [
        bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(n)))) for n in range(store.num_messages())
    ]
    found = [(int.from_bytes(packet[8:12], "big"), packet[GSMTAP_BYTES:].hex()) for packet in packets]
    return Result([block for block in found if block[0] % 51 == 2], seconds)


def add_chain(
    graph: gr.top_block, output: object, rate: float, hz: float, ppm: float, store: object
) -> dict[str, object]:
    chain = {
        "input": gsm.gsm_input(fc=hz, samp_rate_in=rate, osr=SAMPLES_A_SYMBOL, ppm=ppm),
        "receiver": gsm.receiver(SAMPLES_A_SYMBOL, [0], []),
        "clock": gsm.clock_offset_control(hz, rate, SAMPLES_A_SYMBOL),
        "demapper": gsm.gsm_bcch_ccch_demapper(0),
        "decoder": gsm.control_channels_decoder(),
        "store": store,
    }
    graph.connect(output, chain["input"], chain["receiver"])
    for sender, out_port, taker, in_port in [
        ("receiver", "C0", "demapper", "bursts"),
        ("demapper", "bursts", "decoder", "bursts"),
        ("decoder", "msgs", "store", "store"),
        ("receiver", "measurements", "clock", "measurements"),
        ("clock", "ctrl", "input", "ctrl_in"),
    ]:
        graph.msg_connect(chain[sender], out_port, chain[taker], in_port)
    return chain
