"""The report's two pages: the case at a glance, then its log and how it was monitored."""

from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages

from monitor.model.events import ARTIFACT_KINDS, FAULT_KINDS, KINDS
from monitor.model.stream import Origin
from monitor.pipeline.alarms.usual import LEARNING_S
from monitor.pipeline.trends.lead import SUPPRESSION_WINDOW_S
from monitor.results.figures import INK, print_style
from monitor.results.report.chart import ReportChart
from monitor.results.report.digest import CaseDigest
from monitor.results.report.log import draw_log
from monitor.results.report.sheet import (
    ALARM_NAMES,
    BOTTOM,
    LEFT,
    LINE,
    MUTED,
    NAMES,
    RIGHT,
    UNKNOWN,
    Sheet,
    abridged,
    font_families,
    length,
    length_and_share,
    printable,
    text_width,
    time_of_day,
    wrapped,
)
from monitor.system.files import whole_file
from monitor.system.version import __version__

_MIDDLE = 345.0
_MOST_NOTES = 6

_READING_GUIDE = (
    "Activity edge: the frequency below which 80 % of the summed wave amplitude lies. Fast activity: the "
    "summed amplitude of 8–30 Hz waves in a second. SEF95: the frequency below which 95 % of the power "
    "lies; 0 dB is 1 µV²/Hz. Suppression: under 10 µV peak to peak for at least 0.5 s, as a share of the "
    "usable signal. A break in a line means unknown, not zero. An alarm is a prompt to read the EEG, not a "
    "diagnosis, and the lack of one rules nothing out."
)


def write_report(path: Path, digest: CaseDigest) -> None:
    totals = digest.totals.as_dict()
    title = f"EEG case report: {printable(digest.setup.info.name)}"
    with (
        print_style(),
        matplotlib.rc_context({"font.family": font_families()}),
        whole_file(path) as draft,
        PdfPages(draft, metadata={"Title": title, "Creator": f"Glassbox {__version__}"}) as pdf,
    ):
        for number, draw in enumerate((_draw_first_page, _draw_second_page), 1):
            sheet = Sheet()
            draw(sheet, digest, totals, _draw_frame(sheet, digest, number))
            pdf.savefig(sheet.figure, dpi=300)


def _draw_frame(sheet: Sheet, digest: CaseDigest, number: int) -> float:
    """What each page must say, should it get parted from the other."""
    info, montage = digest.setup.info, digest.setup.montage
    sheet.text(LEFT, 50, "EEG case report", size=15, weight="bold")
    sheet.text(_MIDDLE, 50, "Patient or case", color=MUTED)
    sheet.rule(52, _MIDDLE + 62, RIGHT, MUTED)
    began = time_of_day(info.start, 0, "%Y-%m-%d %H:%M:%S %Z").strip() or "start time unknown"
    facts = f"  ·  {began}  ·  {length(digest.duration_s)}"
    sheet.text(LEFT, 67, abridged(info.name, RIGHT - LEFT - text_width(facts, 9), 9) + facts, size=9)
    y = 74.0
    for is_due, caution in (
        (info.origin is Origin.SIMULATED, "SIMULATED: this signal is not from a patient."),
        (not montage.sides_confirmed, "Sides unconfirmed: the labels do not say which side a channel is on."),
    ):
        if is_due:
            sheet.box(LEFT, y, RIGHT - LEFT, 13, INK)
            sheet.text(LEFT + 5, y + 9.3, caution, weight="bold", color="white")
            y += 15
    sheet.rule(BOTTOM + 10)
    disclaimer = (
        f"Glassbox {__version__} is for research, teaching and engineering. It is not a medical device."
    )
    sheet.text(LEFT, BOTTOM + 21, disclaimer, color=MUTED)
    sheet.text(RIGHT, BOTTOM + 21, f"Page {number} of 2", color=MUTED, ha="right")
    return y + 16


def _draw_first_page(sheet: Sheet, digest: CaseDigest, totals: dict[str, Any], y: float) -> None:
    sides, duration_s = list(totals["sides"].values()), totals["duration_s"]

    def mean(name: str, unit: str) -> list[str]:
        return [UNKNOWN if side[name] is None else f"{side[name]:.1f} {unit}" for side in sides]

    rows = [
        ["Usable signal", *(length_and_share(side["counted_s"], duration_s) for side in sides)],
        ["Time suppressed", *(length_and_share(side["suppression_s"], side["counted_s"]) for side in sides)],
        ["Time in artifact", *(length_and_share(side["artifact_s"], duration_s) for side in sides)],
        ["Mean activity edge", *mean("mean_edge_hz", "Hz")],
        ["Mean SEF95", *mean("mean_sef95_hz", "Hz")],
    ]
    below = _draw_side_table(sheet, digest, y, "Totals", rows)
    alarms = [["Alarms", "Count", "Time raised"]]
    for kind, name in ALARM_NAMES.items():
        count, seconds = totals["alarms"][kind]["episodes"], totals["alarms"][kind]["duration_s"]
        if count or _could_be_raised(kind, digest, [side["counted_s"] for side in sides]):
            alarms.append([name, str(count), length(seconds) if count else ""])
        else:
            alarms.append([name, UNKNOWN, "never armed"])
    below = max(below, sheet.table(y, _MIDDLE + 25, [RIGHT - 75, RIGHT], alarms))
    ReportChart(sheet, digest).draw(below - 4, BOTTOM + 6)


def _could_be_raised(kind: str, digest: CaseDigest, counted_s: list[float]) -> bool:
    """A count of 0 would mislead where the alarm never had the signal or the reference that it needs."""
    if kind == "alarm_ischemia":
        return bool(digest.counts["baseline"]) or (len(counted_s) == 2 and min(counted_s) > LEARNING_S)
    least_s = {"alarm_rhythmic": LEARNING_S, "alarm_suppression": SUPPRESSION_WINDOW_S / 2}
    return max(counted_s) >= least_s.get(kind, 0)


def _draw_side_table(
    sheet: Sheet, digest: CaseDigest, y: float, heading: str, rows: list[list[str]]
) -> float:
    montage = digest.setup.montage
    names = [
        f"{montage.title(index)} {lead.name}" if montage.sides_confirmed else lead.name
        for index, lead in enumerate(montage.pair)
    ]
    header = [heading, *(abridged(name, 98 if len(names) == 2 else 200, weight="bold") for name in names)]
    return sheet.table(y, LEFT, [_MIDDLE - 105, _MIDDLE][-len(names) :], [header, *rows])


def _draw_second_page(sheet: Sheet, digest: CaseDigest, totals: dict[str, Any], y: float) -> None:
    sides = totals["sides"].values()
    artifacts = [
        [
            NAMES[kind] + " (still counted)" * KINDS[kind].counts,
            *(length_and_share(side[f"{kind}_s"], totals["duration_s"]) for side in sides),
        ]
        for kind in FAULT_KINDS
    ]
    below = _draw_side_table(sheet, digest, y, "Artifacts", artifacts)
    below = max(below, sheet.table(y, _MIDDLE + 25, [RIGHT], _settings_rows(digest)))
    below = _draw_source(sheet, digest, below + 8)
    below = _draw_leads(sheet, digest, totals, below + 8)

    guide = wrapped(_READING_GUIDE, RIGHT - LEFT, 6)
    guide_y = BOTTOM - 30 - 10 * len(guide)
    draw_log(sheet, digest, below + 8, guide_y - 18)
    for index, line in enumerate(guide):
        sheet.text(LEFT, guide_y + 10 * index, line, color=MUTED)
    for name, left, right in (("Reviewed by", LEFT, _MIDDLE), ("Date", _MIDDLE + 25, RIGHT)):
        sheet.text(left, BOTTOM - 6, name, color=MUTED)
        sheet.rule(BOTTOM - 4, left + text_width(name) + 5, right, MUTED)


def _settings_rows(digest: CaseDigest) -> list[list[str]]:
    settings = digest.setup.settings
    found = f"{digest.mains_hz} Hz found" if digest.mains_hz else "none found"
    return [
        ["Settings at the start", ""],
        ["Profile", settings.profile],
        ["Mains", f"auto, {found}" if settings.mains == "auto" else f"{settings.mains} Hz"],
        ["Least turn of a wave", f"{settings.turn_uv:g} µV"],
        ["Overvoltage above", f"{settings.overvoltage_uv:g} µV"],
        ["Lead off above", f"{settings.lead_off_kohm:g} kΩ"],
        ["Ischemia alarm below", f"{settings.limits.ischemia_pct:g} % of usual"],
        ["Suppression alarm above", f"{settings.limits.suppression_pct:g} %"],
    ]


def _draw_leads(sheet: Sheet, digest: CaseDigest, totals: dict[str, Any], y: float) -> float:
    leads = totals["leads"]
    y = sheet.table(
        y, LEFT, [RIGHT], [[f"Leads watched: {len(leads)}", f"montage {digest.setup.montage.name[:40]}"]]
    )

    def commonest(own: dict[str, Any]) -> str:
        return KINDS[max(ARTIFACT_KINDS, key=lambda kind: own[f"{kind}_s"])].label

    faulty = [
        f"{name} {length(own['artifact_s'])}, mostly {commonest(own)}"
        for name, own in sorted(leads.items(), key=lambda item: -item[1]["artifact_s"])
        if own["artifact_s"]
    ]
    for text in (f"{', '.join(leads)}.", f"With artifacts: {'; '.join(faulty) or 'none'}."):
        for line in wrapped(text, RIGHT - LEFT, 7):
            sheet.text(LEFT, y, line)
            y += LINE
    return y


def _draw_source(sheet: Sheet, digest: CaseDigest, y: float) -> float:
    info, montage = digest.setup.info, digest.setup.montage
    y = sheet.table(y, LEFT, [RIGHT], [["Source", ""]])
    rate = f"{montage.rate_hz:g} Hz{', phase-locked' if info.phase_locked else ''}"
    channels = " and ".join(lead.name for lead in montage.pair)
    texts = [f"{info.name} ({info.origin.value}): {channels} at {rate}.", *digest.notices[:_MOST_NOTES]]
    if len(digest.notices) > _MOST_NOTES:
        texts.append("There were further warnings.")
    for text in texts:
        for line in wrapped(text, RIGHT - LEFT, 3):
            sheet.text(LEFT, y, line)
            y += LINE
    return y
