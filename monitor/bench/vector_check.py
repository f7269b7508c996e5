"""Runs test vectors through a board of ours, and compares its packets with the kernels', bit for bit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.glassbox import SAMPLES_PER_FRAME, Wave
from firmware_sim.protocols.supply import Supply
from monitor.bench.own_firmware import FrontEndChains
from monitor.bench.vectors import make_vectors
from monitor.bench.verdicts import Check, Outcome, not_tested
from monitor.sources.serial.connection import BoardConnection
from monitor.sources.serial.link import LinkDown

NAME = "test_vectors"
POLL_S = 0.0005
RETRY_S = 0.25
GIVE_UP_S = 3.0


def check_vectors(connection: BoardConnection, window: int, progress: Callable[[float], None]) -> Check:
    samples, impedance = make_vectors()
    supply = Supply(samples, impedance, window)
    try:
        _run(connection, supply, lambda: progress((supply.taken or 0) / len(samples)))
    except LinkDown:
        return Check(NAME, Outcome.FAIL, f"{connection.name} was disconnected.")
    if not supply.done:
        return Check(NAME, Outcome.FAIL, f"The board stopped answering after {supply.taken or 0:,} samples.")
    return compare(expected_waves(samples, impedance), supply.waves, supply.lost_waves)


def expected_waves(samples: NDArray[np.int16], impedance: NDArray[np.int16]) -> list[Wave]:
    chains = FrontEndChains()
    return [
        wave
        for at in range(0, len(samples), SAMPLES_PER_FRAME)
        for wave in chains.push(samples[at : at + SAMPLES_PER_FRAME], tuple(impedance[at].tolist()))
    ]


def _run(connection: BoardConnection, supply: Supply, on_step: Callable[[], None]) -> None:
    link, host = connection.link, connection.host
    assert link is not None
    moved_s = retried_s = host.now_s()
    try:
        while not supply.done and host.now_s() - moved_s < GIVE_UP_S:
            if data := supply.outgoing():
                link.write(data)
            host.sleep(POLL_S)
            before = supply.taken
            supply.receive(link.read())
            if supply.taken != before:
                moved_s = retried_s = host.now_s()
                on_step()
            elif host.now_s() - retried_s > RETRY_S:
                retried_s = host.now_s()
                supply.retry()
    finally:
        with suppress(LinkDown):
            link.write(connection.dialect.start)  # which ends test mode


def compare(expected: list[Wave], received: list[Wave], lost: int) -> Check:
    wrong, absent = set(received) - set(expected), set(expected) - set(received)
    if not wrong and len(received) + lost == len(expected) and len(absent) == lost:
        if lost:
            return not_tested(NAME, f"The line lost {lost} packets. The others equal the kernels'.")
        return Check(NAME, Outcome.PASS, f"All {len(expected)} packets equal the kernels'.", 0, limit=0)
    differing = max(len(wrong), len(absent), abs(len(received) - len(expected)))
    detail = f"The firmware's packets differ from the kernels'. {_first_difference(expected, received)}"
    return Check(NAME, Outcome.FAIL, detail, differing, "packets", limit=0)


def _first_difference(expected: list[Wave], received: list[Wave]) -> str:
    def order(wave: Wave) -> tuple[int, int, int]:
        return wave.detected, wave.channel, wave.kind

    for wanted, got in zip_longest(sorted(expected, key=order), sorted(received, key=order)):
        if wanted == got:
            continue
        if wanted and got and order(wanted) == order(got):
            theirs = asdict(got)
            fields = [
                f"{name} {theirs[name]} for {value}"
                for name, value in asdict(wanted).items()
                if theirs[name] != value
            ]
            return f"The first, {_place(got)}, has {', '.join(fields)}."
        if got is None or (wanted and order(wanted) < order(got)):
            return f"The first that is lacking is {_place(wanted)}."
        return f"The first that is too many is {_place(got)}."
    return "The board miscounts them."


def _place(wave: Wave) -> str:
    return f"at sample {wave.detected} of channel {wave.channel}"
