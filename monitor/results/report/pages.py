"""The report's parts: the case at a glance, its lists, its worst alarms, and how it was monitored."""

from pathlib import Path
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages

from monitor.model.events import ARTIFACT_KINDS, FAULT_KINDS, KINDS, Group, kinds_in
from monitor.model.trends import TRENDS
from monitor.results.course import MOST_SERIES
from monitor.results.drawings.box import draw_boxes
from monitor.results.drawings.eeg import draw_eeg
from monitor.results.drawings.phrases import (
    UNKNOWN,
    elapsed,
    kind_name,
    length,
    length_and_share,
    time_of_day,
)
from monitor.results.drawings.sheet import (
    LINE,
    MUTED,
    Area,
    abridged,
    color_of,
    printable,
    sheet_style,
    shortened,
    text_width,
)
from monitor.results.drawings.trends import TrendChart
from monitor.results.report.digest import CaseDigest
from monitor.results.report.log import draw_log, draw_phases, verdict_on
from monitor.results.report.paper import LEFT, MIDDLE, RIGHT, Paper
from monitor.results.report.worst import EEG_S, FILTERS, AlarmSample
from monitor.system.files import whole_file
from monitor.system.version import __version__

_MOST_NOTES = 8
_FEWEST_PANELS = 3  # that go on to another page
_BOX_HEIGHT = 148

_READING_GUIDE = (
    "Activity edge: the frequency below which 80 % of the summed wave amplitude lies. Fast activity: the "
    "summed amplitude of 8–30 Hz waves in a second. SEF95: the frequency below which 95 % of the power "
    "lies; 0 dB is 1 µV²/Hz. Suppression: under 10 µV peak to peak for at least 0.5 s, as a share of the "
    "usable signal. Depth index: from 100, awake, to 0, no activity. Symmetry index: 0 where the sides have "
    "the same spectrum. In a box, each line is one wave, at its frequency and as tall as its amplitude. An "
    "alarm's figures are those of its worst moment. A break in a line means unknown, not zero. An alarm is a "
    "prompt to read the EEG, not a diagnosis, and the lack of one rules nothing out."
)


def write_report(path: Path, digest: CaseDigest) -> None:
    info, totals = digest.setup.info, digest.totals.as_dict()
    metadata = {
        "Title": f"EEG case report: {printable(info.case or info.name)}",
        "Creator": f"Glassbox {__version__}",
    }
    with sheet_style(), whole_file(path) as draft, PdfPages(draft, metadata=metadata) as pdf:
        paper = Paper(digest.setup, digest.duration_s)
        _draw_totals(paper, digest, totals)
        _draw_chart(paper, digest)
        draw_phases(paper, digest)
        draw_log(paper, digest)
        for sample in digest.worst.samples():
            _draw_alarm(paper, digest, sample)
        _draw_method(paper, digest, totals)
        for sheet in paper.finished():
            pdf.savefig(sheet.figure, dpi=300)


def _draw_totals(paper: Paper, digest: CaseDigest, totals: dict[str, Any]) -> None:
    sides = list(totals["sides"].values())
    names = ("Usable signal", " clean", " with an artifact, still counted", "Unusable: artifact or gap")
    rows = [
        list(row)
        for row in zip(names, *(signal_shares(side, totals["duration_s"]) for side in sides), strict=True)
    ]
    rows.append(
        [
            "Time suppressed, of the usable",
            *(length_and_share(side["suppression_s"], side["counted_s"]) for side in sides),
        ]
    )
    rows.append([" continuity, over the whole case", *(side["continuity"] or UNKNOWN for side in sides)])
    for trend in (trend for trend in TRENDS.values() if trend.averaged and trend.shown):
        means = [side[f"mean_{trend.name}"] for side in sides]
        if any(mean is not None for mean in means):
            cells = (
                UNKNOWN if mean is None else f"{mean:.{trend.decimals}f} {trend.unit}".strip()
                for mean in means
            )
            rows.append([f"Mean {trend.label}", *cells])
    below = _draw_side_table(paper, digest, "Totals", rows)
    if depth := _depth_rows(digest, totals["depth"]):
        below = paper.sheet.table(below + 6, LEFT, [MIDDLE - 180, MIDDLE - 90, MIDDLE], depth)
    alarms = [["Alarms", "Count", "Time raised"]]
    for kind, own in (
        *totals["alarms"].items(),
        *((kind, totals["advisories"]) for kind in kinds_in(Group.ADVISORY)),
    ):
        # A count of 0 would mislead where the alarm never had the signal or the reference that it needs.
        if own["episodes"] or own["armed_s"]:
            alarms.append(
                [kind_name(kind), str(own["episodes"]), length(own["duration_s"]) if own["episodes"] else ""]
            )
        else:
            alarms.append([kind_name(kind), UNKNOWN, "never armed"])
        if burden := own.get("burden_min_per_h"):
            alarms.append(["Seizure burden", "", f"{burden:.2g} min/h"])
    alarms += [
        [kind_name(kind), f"{count:,}", ""]
        for kind in kinds_in(Group.FINDING)
        if (count := digest.counts[kind])
    ]
    paper.y = max(below, paper.sheet.table(paper.y, MIDDLE + 25, [RIGHT - 65, RIGHT], alarms)) - 6


def _depth_rows(digest: CaseDigest, depth: dict[str, float | None]) -> list[list[str]]:
    times_s = [60 * (depth.get(f"{where}_band_min") or 0) for where in ("below", "in", "above")]
    bands = {f"{each.depth_low:g}–{each.depth_high:g}" for _, each in digest.course.limits if each}
    band = bands.pop() if len(bands) == 1 else "the band"
    cells = [length_and_share(each, sum(times_s)) for each in times_s]
    return [["Known depth", "below", f"within {band}", "above"], ["Time", *cells]] * any(times_s)


def signal_shares(side: dict[str, Any], duration_s: float) -> list[str]:
    """Usable, its clean part and the rest of it, and unusable. As written, the percentages add up."""
    if duration_s <= 0:
        return [UNKNOWN] * 4
    usable_s, clean_s = min(side["counted_s"], duration_s), min(side["clean_s"], duration_s)
    usable = round(100 * usable_s / duration_s)
    clean = max(usable - round(100 * (usable_s - clean_s) / duration_s), 0)
    parts = (
        (usable_s, usable),
        (clean_s, clean),
        (usable_s - clean_s, usable - clean),
        (duration_s - usable_s, 100 - usable),
    )
    return [
        f"{length(seconds)} ({percent or '<1'} %)" if seconds >= 0.05 else "none"
        for seconds, percent in parts
    ]


def _draw_side_table(paper: Paper, digest: CaseDigest, heading: str, rows: list[list[str]]) -> float:
    pair = digest.course.pair
    header = [
        heading,
        *(abridged(lead.in_full, 86 if len(pair) == 2 else 170, weight="bold") for lead in pair),
    ]
    return paper.sheet.table(paper.y, LEFT, [MIDDLE - 90, MIDDLE][-len(pair) :], [header, *rows])


def _draw_chart(paper: Paper, digest: CaseDigest) -> None:
    """Panels that the first page cannot hold go on under the same marks on the next."""
    chart = TrendChart(digest.course, LEFT - 6, RIGHT - LEFT + 6)
    panels = chart.panels
    while panels:
        count = next(
            (
                count
                for count in range(len(panels), 1, -1)
                if chart.least_height(panels[:count]) <= paper.room
            ),
            1,
        )
        if count < len(panels):
            count = max(min(count, len(panels) - _FEWEST_PANELS), 1)
        paper.y = chart.draw(paper.sheet, paper.y, paper.room, panels[:count]) + 2 * LINE
        if panels := panels[count:]:
            paper.turn()
            paper.y -= LINE


def _draw_alarm(paper: Paper, digest: CaseDigest, sample: AlarmSample) -> None:
    episode, start = sample.episode, digest.setup.info.start
    eeg_height = 70 + max(64, 12 * len(sample.window.leads))
    when = " · ".join(filter(None, (elapsed(episode.time_s), time_of_day(start, episode.time_s))))
    aside = f"raised at {when}, for {length(episode.end_s - episode.time_s)}"
    text = shortened(
        episode.text + verdict_on(episode, digest), RIGHT - LEFT - text_width(aside) - 12, weight="bold"
    )
    paper.heading(text, aside, with_height=_BOX_HEIGHT + eeg_height - LINE)
    sheet, y, events = paper.sheet, paper.y - 6, [*sample.events, *digest.events]
    sheet.box(LEFT - 9, paper.y - LINE - 8, 6, 6, color_of(episode.kind))
    boxes = Area(LEFT, y, RIGHT - LEFT, _BOX_HEIGHT)
    draw_boxes(sheet, boxes, sample.boxed, sample.waves, sample.trends, events, sample.span)
    draw_eeg(
        sheet,
        Area(LEFT - 6, boxes.bottom + 3, RIGHT - LEFT + 6, eeg_height - 3),
        sample.window.filtered(FILTERS, episode.time_s + EEG_S[0]),
        events,
        start,
    )
    paper.y = boxes.bottom + eeg_height + 2 * LINE


def _draw_method(paper: Paper, digest: CaseDigest, totals: dict[str, Any]) -> None:
    sides, settings = totals["sides"].values(), _settings_rows(digest)
    artifacts = [
        [
            kind_name(kind) + " (still counted)" * KINDS[kind].counts,
            *(length_and_share(side[f"{kind}_s"], totals["duration_s"]) for side in sides),
        ]
        for kind in FAULT_KINDS
        if any(side[f"{kind}_s"] for side in sides)
    ] or [["None", *[""] * len(sides)]]
    paper.need(LINE * (max(len(artifacts) + 1, len(settings)) + 18 + len(totals["leads"]) // 3))
    below = _draw_side_table(paper, digest, "Artifacts, which may overlap", artifacts)
    paper.y = max(below, paper.sheet.table(paper.y, MIDDLE + 25, [RIGHT], settings)) + LINE
    _draw_source(paper, digest)
    _draw_leads(paper, digest, totals["leads"])
    paper.heading("How to read this report", with_height=8 * LINE)
    paper.paragraph(_READING_GUIDE, 8, MUTED)
    for name, left, right in (("Reviewed by", LEFT, MIDDLE), ("Date", MIDDLE + 25, RIGHT)):
        paper.sheet.text(left, paper.y + 18, name, color=MUTED)
        paper.sheet.rule(paper.y + 20, left + text_width(name) + 5, right, MUTED)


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
        ["Seizure sensitivity", settings.limits.seizure_sensitivity],
        ["Depth band", f"{settings.limits.depth_low:g}–{settings.limits.depth_high:g}"],
    ]


def _draw_leads(paper: Paper, digest: CaseDigest, leads: dict[str, Any]) -> None:
    def commonest(own: dict[str, Any]) -> str:
        return KINDS[max(ARTIFACT_KINDS, key=lambda kind: own[f"{kind}_s"])].label

    faulty = [
        f"{name} {length(own['artifact_s'])}, mostly {commonest(own)}"
        for name, own in sorted(leads.items(), key=lambda item: -item[1]["artifact_s"])
        if own["artifact_s"]
    ]
    paper.heading(f"Leads watched: {len(leads)}", shortened(f"montage {digest.setup.montage.name}", 300))
    paper.paragraph(f"{', '.join(leads)}. With artifacts: {'; '.join(faulty) or 'none'}.", 12)
    paper.y += LINE


def _draw_source(paper: Paper, digest: CaseDigest) -> None:
    info, montage = digest.setup.info, digest.setup.montage
    rate = f"{montage.rate_hz:g} Hz{', phase-locked' if info.phase_locked else ''}"
    channels = " and ".join(lead.name for lead in montage.pair)
    texts = [
        f"{info.name} ({info.origin.value}): {channels} at {rate}.",
        info.case_notes,
        *digest.notices[:_MOST_NOTES],
    ]
    if not montage.sides_confirmed and len(montage.leads) == 1:
        texts.append("Sides unconfirmed: the label does not say which side the channel is on.")
    if len(digest.notices) > _MOST_NOTES:
        texts.append("There were further warnings.")
    if digest.course.has_more_series:
        texts.append(f"Only the first {MOST_SERIES} outside series are charted. The table of series has all.")
    paper.heading("Source")
    for text in filter(None, texts):
        paper.paragraph(text, 6)
    paper.y += LINE
