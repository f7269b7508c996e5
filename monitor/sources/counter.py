"""Turns a board's blocks and their times of arrival into samples and gaps of true length.

A counter tells of lost samples only up to whole laps, and some formats have none. The clock tells the rest,
but after a silence it cannot yet tell loss from delay. So blocks that come behind their time are held back.
If the board catches up, they were only late. If it settles at its usual pace and is still behind, the
samples that it owes are a gap.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from statistics import median
from typing import NamedTuple

from firmware_sim.protocols.decoding import Block
from monitor.model.stream import Gap, Notice

SILENCE_S = 0.15  # a shorter pause between arrivals is ordinary
ON_TIME_S = 0.2  # less delay than this is the line's; the shortest lap, 256 frames at 500 Hz, is 0.5 s
MAX_USUAL_DELAY_S = 0.125  # an uneven line is allowed more, but never as much as that lap
PAUSE_S = 1.0  # behind by this much that no lap explains, a board has paused, and its counter too
SETTLE_S = 0.5  # a board that has not gained on the clock for this long has sent all that it has
GAIN_S = 0.02  # the least that counts as gaining
MAX_HELD_S = 20.0
JITTER_S = 0.02  # what is left of the line's delay in the promptest arrival of a second
CLOCK_DOUBT = 0.005  # how far a board's rate may be off before it has been measured
RATE_TOLERANCE = 0.02  # the Olimex shield, which runs at 250 Hz and says 256, is just beyond it
MAX_LEAD_S = 60.0  # a counter that leaps further ahead of the clock has started afresh


@dataclass(frozen=True)
class Loss:
    samples: int
    exact: bool  # counted by the board, and not estimated
    restart: bool = False  # the board's counter started afresh

    def as_gap(self, reason: str = "") -> Gap:
        reason = reason or ("board restarted" if self.restart else "lost frames")
        return Gap(self.samples, reason if self.exact else f"{reason}, length estimated")


class Arrival(NamedTuple):
    time_s: float
    position: int  # samples so far, lost ones included


class RateMeter:
    """The board's true rate, from the promptest arrival in each of the last 600 seconds."""

    def __init__(self, nominal_hz: float) -> None:
        self.nominal_hz = nominal_hz
        self._points: deque[Arrival] = deque(maxlen=600)
        self._second: list[Arrival] = []
        self._has_warned = False

    def add(self, arrival: Arrival) -> None:
        if self._second and arrival.time_s - self._second[0].time_s >= 1:
            self._points.append(promptest(self._second, self.nominal_hz))
            self._second.clear()
        self._second.append(arrival)

    def measure_hz(self) -> float:
        """The nominal rate, until the measured one is known to differ from it."""
        points = list(self._points)
        if len(points) < 5:
            return self.nominal_hz
        pairs = list(zip(points, points[len(points) // 2 :], strict=False))
        rate_hz = median((b.position - a.position) / (b.time_s - a.time_s) for a, b in pairs)
        doubt = JITTER_S / median(b.time_s - a.time_s for a, b in pairs)
        return rate_hz if rate_hz > 0 and abs(rate_hz / self.nominal_hz - 1) > doubt else self.nominal_hz

    def warn_once(self, name: str) -> list[Notice]:
        """If the source of this name is far off its rate."""
        true_hz = self.measure_hz()
        error = true_hz / self.nominal_hz - 1
        if self._has_warned or abs(error) <= RATE_TOLERANCE:
            return []
        self._has_warned = True
        return [
            Notice(
                f"{name} sends {true_hz:.1f} samples a second, {abs(error) * 100:.1f} % "
                f"{'more' if error > 0 else 'fewer'} than its rate of {self.nominal_hz:g} Hz. "
                f"Frequencies and times are off by as much. If this is right, give --rate {true_hz:.0f}."
            )
        ]


def promptest(arrivals: Sequence[Arrival], rate_hz: float) -> Arrival:
    return min(arrivals, key=lambda arrival: arrival.time_s - arrival.position / rate_hz)


@dataclass
class _Spell:
    """The held blocks from one silence to the next."""

    behind_s: float  # the least by which they were behind the clock
    gained_at_s: float
    broken: bool  # the line or the board broke off before them, so the first counter proves nothing
    restart: bool
    blocks: list[Block] = field(default_factory=list)


class CounterTimeline:
    def __init__(self, rate_hz: float, lap: int | None) -> None:
        self.meter = RateMeter(rate_hz)
        self.position = 0  # held blocks included
        self._lap = lap
        self._recent: deque[Arrival] = deque(maxlen=50)
        self._last_s = 0.0
        self._spells: list[_Spell] = []
        self._held = 0
        self._anchor, self._rate_hz = Arrival(0.0, 0), rate_hz
        self._usual_delay_s = 0.0  # of the recent arrivals, behind the anchor
        self._broken = self._restart = False

    def reconnected(self, restart: bool) -> None:
        """The line is new. With `restart`, greeting the board has reset its counter."""
        self._broken, self._restart = True, restart

    def push(self, blocks: Sequence[Block], now_s: float) -> list[Block | Loss]:
        """Take the blocks that came at `now_s`, and return all that is settled."""
        if not blocks:
            return []
        silence_s, self._last_s = now_s - self._last_s, now_s
        settled: list[Block | Loss] = []
        for index, block in enumerate(blocks):
            if self._has_restarted(block, silence_s):
                self.reconnected(restart=True)
            if self._recent and (self._broken or (index == 0 and silence_s > SILENCE_S)):
                self._begin_spell(now_s)
            self.position += len(block.counts) + (0 if self._broken else block.missing)
            if self._spells:
                self._spells[-1].blocks.append(block)
                self._held += len(block.counts)
            elif self._broken:  # within the very first arrival, where the clock can say nothing yet
                settled += [Loss(1, exact=False, restart=self._restart), block]
                self.position += 1
            else:
                settled += self._with_loss(block, self._counted(block))
            self._broken = self._restart = False
        if self._spells and self._is_settled(now_s):
            settled += self.release()
        if not self._spells:
            self._recent.append(Arrival(now_s, self.position))
            self.meter.add(self._recent[-1])
        return settled

    def release(self) -> list[Block | Loss]:
        """Decide on the held blocks with what is known now."""
        # What a later spell made up for was never lost in an earlier one.
        behind_s = list(accumulate((spell.behind_s for spell in reversed(self._spells)), min))[::-1]
        settled: list[Block | Loss] = []
        granted = 0
        for spell, owed_s in zip(self._spells, behind_s, strict=True):
            # A full buffer keeps old samples and drops new ones, so the break need not be at the silence.
            at = 0 if spell.broken else max(range(len(spell.blocks)), key=lambda i: spell.blocks[i].missing)
            loss = self._loss(spell, spell.blocks[at], round(owed_s * self._rate_hz) - granted)
            granted += loss.samples - (0 if spell.broken else spell.blocks[at].missing)
            for index, block in enumerate(spell.blocks):
                settled += self._with_loss(block, loss if index == at else self._counted(block))
        self.position += granted
        self._spells, self._held = [], 0
        return settled

    def _has_restarted(self, block: Block, silence_s: float) -> bool:
        """Only a long counter can show it: a step back reads as a leap of weeks."""
        return block.missing > (silence_s + MAX_LEAD_S) * self.meter.nominal_hz and self._lap is not None

    def _begin_spell(self, now_s: float) -> None:
        if not self._spells:
            self._rate_hz = self.meter.measure_hz()
            self._anchor = promptest(self._recent, self._rate_hz)
            self._usual_delay_s = min(median(map(self._behind_s, self._recent)), MAX_USUAL_DELAY_S)
        self._spells.append(_Spell(float("inf"), now_s, self._broken, self._restart))

    def _behind_s(self, arrival: Arrival) -> float:
        return (
            arrival.time_s - self._anchor.time_s - (arrival.position - self._anchor.position) / self._rate_hz
        )

    def _is_settled(self, now_s: float) -> bool:
        behind_s = self._behind_s(Arrival(now_s, self.position))
        spell = self._spells[-1]
        if len(self._spells) > 1 and not spell.broken and behind_s < self._spells[-2].behind_s + ON_TIME_S:
            # That silence cost nothing: the board sends in bursts.
            self._spells[-2].blocks += self._spells.pop().blocks
            spell = self._spells[-1]
        if behind_s < spell.behind_s - GAIN_S:
            spell.behind_s, spell.gained_at_s = behind_s, now_s
        on_time = behind_s < ON_TIME_S and not any(each.broken for each in self._spells)
        steady = now_s - spell.gained_at_s >= SETTLE_S
        if steady or on_time:
            spell.behind_s = min(spell.behind_s, behind_s)
        elif self._held > MAX_HELD_S * self._rate_hz and not spell.broken:
            spell.behind_s = 0.0  # still catching up, so it is late and no more
            return True
        return steady or on_time

    def _loss(self, spell: _Spell, block: Block, owed: int) -> Loss:
        """What was lost before `block`, where the clock says that `owed` samples are still missing."""
        if not spell.broken and owed < (ON_TIME_S + 2 * self._usual_delay_s) * self._rate_hz:
            return self._counted(block)
        by_clock = owed if spell.broken else owed + block.missing
        if self._lap is not None and not spell.restart:
            laps = max(0, round((by_clock - block.missing) / self._lap))
            by_counter = block.missing + laps * self._lap
            # After a break the counter may have started afresh, and must agree more closely to be believed.
            slack_s = 2 * JITTER_S if spell.broken else ON_TIME_S / 2 + 2 * self._usual_delay_s
            if abs(by_counter - by_clock) < slack_s * self._rate_hz + CLOCK_DOUBT * by_clock:
                return Loss(by_counter, exact=True)
            if not spell.broken and owed < PAUSE_S * self._rate_hz:
                return self._counted(block)
        return Loss(max(1, by_clock), exact=False, restart=spell.restart)

    def _counted(self, block: Block) -> Loss:
        return Loss(block.missing, exact=self._lap is not None)

    @staticmethod
    def _with_loss(block: Block, loss: Loss) -> list[Block | Loss]:
        return [loss, block] if loss.samples else [block]
