"""A board as a stranger would write it from docs/protocol.md. It shares no code with the virtual one."""

import struct
from binascii import crc_hqx
from dataclasses import dataclass, field

import numpy as np

from monitor.bench.hil import run_bench
from monitor.bench.plan import BenchPlan, ExpectedSine
from monitor.bench.rig import Rig
from monitor.model.settings import SourceOptions


def unchanged(values):
    return values


@dataclass
class MakersBoard:
    """Version 1, unless it has `labels`. It reads nothing from the host."""

    bits: int = 12
    step: int = 2
    noise_uv: float = 0.5
    labels: tuple = ()
    width: int = 3
    sine_hz: float = 10.0
    wiring: object = unchanged  # of the microvolts, shaped (samples, channels)
    firmware: object = unchanged  # of the numbers that it sends
    sample_order: str = "little"
    field_order: str = "<"
    crc: object = lambda body: crc_hqx(body, 0xFFFF).to_bytes(2, "little")
    status: dict | None = field(default_factory=dict)  # what it says wrongly; None if it sends none
    numbered: object = unchanged  # from the row to the index that it sends
    per_frame: int = 14  # values, in version 2
    seed: int = 0
    plugged = True

    def __post_init__(self):
        self.rate_hz, self.scale_uv = (250, 0.0223517) if self.labels else (960, self.step / 16)
        times_s = np.arange(14 * self.rate_hz)[:, None] / self.rate_hz
        inputs_uv = self.wiring(
            np.tile(50 * np.sin(2 * np.pi * self.sine_hz * times_s), len(self.labels) or 2)
        )
        inputs_uv = inputs_uv + np.random.default_rng(self.seed).normal(0, self.noise_uv, inputs_uv.shape)
        half = 2 ** (self.bits - 1)
        codes = np.rint(inputs_uv / self.scale_uv).clip(-half, half - 1).astype(int)
        self.rows = self.firmware(codes * (1 if self.labels else self.step))
        self.time_s, self.index, self.counter = 0.0, 0, 0

    def advance(self, seconds, received=b""):
        self.time_s += seconds
        sent, rows = b"", 1 if self.labels else 8
        while self.index + rows <= self.time_s * self.rate_hz:
            if self.index % self.rate_hz == 0 and self.status is not None:
                sent += self.describe()
            sent += self.samples(self.rows[self.index : self.index + rows].ravel().tolist())
            self.index += rows
        return sent

    def samples(self, values):
        width = self.width if self.labels else 2
        parts = [(value % 256**width).to_bytes(width, self.sample_order) for value in values]
        if not self.labels:
            return self.frame(1, self.pack("IBhh", self.numbered(self.index), 0, -1, -1) + b"".join(parts))
        return b"".join(
            self.frame(
                1,
                self.pack("IBBB", self.numbered(self.index), len(values), at, width)
                + b"".join(parts[at : at + self.per_frame]),
            )
            for at in range(0, len(values), self.per_frame)
        )

    def describe(self):
        said = {"bits": self.bits, "step": self.step, "channels": len(self.labels)} | self.status
        if not self.labels:
            return self.frame(
                3, self.pack("BBBBHHHB", 1, 0, said["bits"], 0, said["step"], 0, 0, 1) + b"mine"
            )
        head = self.pack("BBBBffHB", 1, said["channels"], said["bits"], 0, self.rate_hz, self.scale_uv, 0, 1)
        return self.frame(3, head + b"mine") + b"".join(
            self.frame(5, self.pack("Bh", at, 50 + at) + label.encode())
            for at, label in enumerate(self.labels)
        )

    def pack(self, layout, *numbers):
        return struct.pack(self.field_order + layout, *numbers)

    def frame(self, kind, payload):
        body = bytes([2 if self.labels else 1, kind, self.counter % 256, len(payload)]) + payload
        self.counter += 1
        return b"\xb7\x1e" + body + self.crc(body)


def bench(board, *driven, expect=True, duration_s=3):
    sine = ExpectedSine(board.sine_hz, 100, driven) if expect else None
    plan = BenchPlan("serial:rig", SourceOptions(), duration_s, sine)
    return run_bench(plan, host=Rig(board, shortest_sleep_s=0.03).host)
