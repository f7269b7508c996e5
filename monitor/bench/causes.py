"""Why a board fails: the usual mistakes are undone on what it sent, and the checks run again."""

from dataclasses import dataclass, replace

from monitor.bench.capture import play_back
from monitor.bench.frame_mistakes import mend_frames
from monitor.bench.judgment import Judgment, judge, no_board
from monitor.bench.plan import BenchPlan
from monitor.bench.sample_mistakes import Guess, guess_mistakes
from monitor.bench.tape import PortTape
from monitor.bench.verdicts import Cause, Check, Outcome
from monitor.sources.serial.conversation import NoBoard

MAX_SAMPLE_MISTAKES = 3

_ALL_FIELDS = Cause(
    "field_byte_order",
    "All fields are in the wrong byte order (big-endian). Send the low byte of every number first.",
)
# A guess that leaves one of these has only covered up another fault. No other fault mimics a byte order.
_STILL_MANGLED = {"stuck_bits", "distortion"}
_TELL_FOR_THEMSELVES = ("channel_identity", "skew", "corrupt_frames")


@dataclass(frozen=True)
class Diagnosis:
    judged: Judgment  # of the board as it is
    causes: tuple[Cause, ...] = ()
    still_failing: tuple[str, ...] = ()  # the checks that fail even with the causes undone


def judge_tape(tape: PortTape, plan: BenchPlan) -> Judgment:
    try:
        return judge(play_back(tape, plan), plan)
    except NoBoard as error:
        return no_board(str(error))


def diagnose(judged: Judgment, tape: PortTape, plan: BenchPlan) -> Diagnosis:
    causes: list[Cause] = []
    mended = judged
    if judged.failed and plan.options.protocol == "glassbox":
        data, causes = mend_frames(bytes(tape.data))
        mended = judge_tape(tape.rewritten(data), plan) if causes else judged
    for _ in range(MAX_SAMPLE_MISTAKES):
        if not (best := _best_guess(mended, plan)):
            break
        guess, mended = best
        causes.append(guess.cause)
        if guess.proves and not judged.failed:
            judged = judged.with_checks(Check(guess.proves, Outcome.FAIL, guess.cause.text))
            return Diagnosis(judged, tuple(causes))
        if not mended.failed:
            break
    if not causes:
        return Diagnosis(judged, (), tuple(judged.failed))
    causes = _merged(causes)
    explained = [
        replace(check, detail=causes[0].text if check.name == "link" else "It follows from the cause.")
        for check in judged.checks
        if check.name in judged.failed and check.name not in _TELL_FOR_THEMSELVES
        if check.name not in mended.failed or (check.name == "link" and judged.capture is None)
    ]
    return Diagnosis(judged.with_checks(*explained), tuple(causes), tuple(mended.failed))


def _best_guess(judged: Judgment, plan: BenchPlan) -> tuple[Guess, Judgment] | None:
    """The first that leaves the fewest failures."""
    best, to_beat = None, len(judged.failed)
    for guess in guess_mistakes(judged):
        if not (judged.failed or guess.proves):
            continue
        mended = judge(guess.mended, plan)
        if not mended.failed:
            return guess, mended
        is_sure = guess.cause.name == "sample_byte_order" or not _STILL_MANGLED & {*mended.failed}
        if is_sure and len(mended.failed) < to_beat:
            best, to_beat = (guess, mended), len(mended.failed)
    return best


def _merged(causes: list[Cause]) -> list[Cause]:
    """One mistake is named once."""
    by_name = {cause.name: cause for cause in reversed(causes)}
    causes = [cause for cause in causes if by_name[cause.name] is cause]
    if by_name.keys() >= {"header_byte_order", "sample_byte_order"}:
        text = _ALL_FIELDS.text + (" That holds for the CRC too." if "crc_byte_order" in by_name else "")
        text += " The sync bytes are B7, and then 1E." if "sync_byte_order" in by_name else ""
        return [replace(_ALL_FIELDS, text=text), *(each for each in causes if "byte_order" not in each.name)]
    return causes
