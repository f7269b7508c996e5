"""The companion methods, each through the functions that its command calls."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import mannwhitneyu

from monitor.analyses import decompose_epochs, find_spikes
from monitor.analyses.evoked.epochs import cut_epochs
from monitor.analyses.half_waves import ROWS
from monitor.analyses.peaks.features import MODELS
from monitor.companions.bands import analyze_bands
from monitor.companions.drowsiness import analyze_drowsiness
from monitor.companions.evoked import analyze_evoked
from monitor.companions.loading import Screened, read_recording
from monitor.companions.peaks import train_peaks
from monitor.companions.spikes import LEFT_OUT, analyze_spikes
from monitor.model.settings import SourceOptions
from monitor.montage.labels import site
from monitor.sources.files import open_recording
from scripts import added_spikes
from scripts.added_spikes import Signal, add_spikes, are_found
from scripts.validation.runs import markdown

# Barr et al. 1978, Table 2, in the order of `ROWS`.
BARR_TIME_PCT = (0.77, 19.97, 35.37, 41.15, 97.26, 2.74)
BARR_HZ = (3.53, 6.82, 10.40, 19.18, 13.33, np.nan)
BARR_UV = (21.82, 30.09, 27.44, 18.62, 22.86, np.nan)
ADAM_TEST_GMEAN = {"dumpala": 0.8122, "acir": 0.6859, "liu": 0.0, "dingle": 0.8878}

MODEL_LABELED_SPIKES_S = (2.8, 508.4, 533.8)

_SLEEP_EPOCH_CODES = 6  # the hypnogram has a code for every 5 s
_WAKE = 5
_BIPOLAR = (
    "Fp1-F7 F7-T3 T3-T5 T5-O1 Fp1-F3 F3-C3 C3-P3 P3-O1 Fp2-F8 F8-T4 T4-T6 T6-O2 Fp2-F4 F4-C4 C4-P4 P4-O2"
)


def read(path: Path, channels: Sequence[str] | None = None, **options: Any) -> Screened:
    with open_recording(path, SourceOptions(**options)) as source:
        return read_recording(source, channels, need_microvolts=path.suffix != ".wav")


def files(data: Path, pattern: str) -> list[Path]:
    if paths := sorted(data.glob(pattern)):
        return paths
    raise FileNotFoundError(f"{data} has no {pattern}")


def group_bands(data: Path) -> dict[str, Signal]:
    """Each statistic for each of `ROWS`, as the mean over people and sides."""
    tables = [analyze_bands(read(path, ["C3-O1", "C4-O2"])).whole for path in files(data, "resting/*.edf")]
    rows = np.concatenate(tables)
    names = ("time_pct", "frequency_hz", "amplitude_uv")
    return {name: np.ma.masked_invalid(rows[name]).mean(axis=0).filled(np.nan) for name in names}


@cache
def resting(data: Path) -> list[Screened]:
    return [read(path, added_spikes.TEN_TWENTY) for path in files(data, "resting/*.edf")]


Montage = Callable[[Signal, Sequence[str]], tuple[Signal, Sequence[str]]]


def _as_recorded(samples_uv: Signal, labels: Sequence[str]) -> tuple[Signal, Sequence[str]]:
    return samples_uv, labels


def _average_reference(samples_uv: Signal, labels: Sequence[str]) -> tuple[Signal, Sequence[str]]:
    return samples_uv - samples_uv.mean(axis=1, keepdims=True), labels


def _leads(names: str) -> Montage:
    def derive(samples_uv: Signal, labels: Sequence[str]) -> tuple[Signal, Sequence[str]]:
        columns = dict(zip(map(site, labels), samples_uv.T, strict=True))
        ends = [name.partition("-") for name in names.split()]
        return np.column_stack(
            [columns[plus] - columns.get(minus, 0) for plus, _, minus in ends]
        ), names.split()

    return derive


def false_spikes_per_min(data: Path, published: bool = False, montage: Montage = _as_recorded) -> Signal:
    """For each person."""
    rates = []
    for recording in resting(data):
        samples_uv, labels = montage(recording.without(LEFT_OUT).astype(np.float64), recording.labels)
        minutes = np.isfinite(samples_uv).any(axis=1).sum() / recording.rate_hz / 60
        rates.append(len(find_spikes(samples_uv, recording.rate_hz, labels, published=published)) / minutes)
    return np.array(rates)


def added_spikes_found(
    data: Path,
    published: bool = False,
    montage: Montage = _as_recorded,
    every_s: float = 4.1,
    background: float = 1.0,
    **spike: Any,
) -> Signal:
    """The share for each person, counting only those on the correct side."""
    shares = []
    for seed, recording in enumerate(resting(data), 100):
        times_s = np.arange(2.0 + seed % 7 / 5, recording.duration_s - 4, every_s)
        background_uv = background * recording.without(LEFT_OUT)
        added_uv = add_spikes(background_uv, recording.rate_hz, recording.labels, times_s, seed=seed, **spike)
        samples_uv, labels = montage(added_uv, recording.labels)
        spikes = find_spikes(samples_uv, recording.rate_hz, labels, published=published)
        shares.append(are_found(spikes, times_s, spike.get("field", added_spikes.LEFT_ROLANDIC)).mean())
    return np.array(shares)


def real_spikes(data: Path, published: bool = False) -> NDArray[np.void]:
    return analyze_spikes(read(files(data, "spikes/*.edf")[0], unit="uV"), published=published).table


def sleep_areas(data: Path, pure: bool = True) -> dict[str, float]:
    """Areas under the ROC curve for sleep against wake, in epochs that are wholly one or else by majority."""
    tables, wake_shares = [], []
    for path in files(data, "sleep/excerpt*.txt"):
        codes = np.loadtxt(path.with_name(f"Hypnogram_{path.name}"), skiprows=1)
        values = len(path.read_text("utf-8").split()) - 1
        tables.append(analyze_drowsiness(read(path, rate_hz=round(values / (5 * len(codes))))).table)
        wake_shares.append((codes.reshape(-1, _SLEEP_EPOCH_CODES) == _WAKE).mean(axis=1))
    table, share = np.concatenate(tables), np.concatenate(wake_shares)
    scored = np.isfinite(table["kds"])
    wake, sleep = (
        scored & (share == 1 if pure else share > 0.5),
        scored & (share == 0 if pure else share <= 0.5),
    )
    pairs = wake.sum() * sleep.sum()
    names = ("kds", "theta_parts", "kds_published")
    areas = {name: mannwhitneyu(table[name][sleep], table[name][wake]).statistic / pairs for name in names}
    return {"wake": wake.sum(), "sleep": sleep.sum(), **areas}


def peak_models(data: Path, models: Sequence[str] = tuple(MODELS), **settings: Any) -> NDArray[np.void]:
    return train_peaks([read(path) for path in files(data, "eye-movements/*.wav")], models, **settings).models


def evoked_fit(data: Path, shape: str = "box") -> dict[str, Any]:
    return analyze_evoked(
        [read(path, ["TP10"]) for path in files(data, "evoked/*.csv")], ["1", "2"], shape=shape
    ).summary


def _shown(value: float, digits: int) -> str:
    return f"{value:.{digits}f}" if np.isfinite(value) else "–"


def _spread(people: Signal, digits: int) -> str:
    return f"{people.mean():.{digits}f} ({people.min():.{digits}f}-{people.max():.{digits}f})"


def _bands_table(data: Path) -> str:
    ours = group_bands(data)
    rows = []
    for title, name, paper in (
        ("Time, %", "time_pct", BARR_TIME_PCT),
        ("Frequency, Hz", "frequency_hz", BARR_HZ),
        ("Amplitude, µV", "amplitude_uv", BARR_UV),
    ):
        rows.append([title, "Glassbox", *(_shown(value, 2) for value in ours[name])])
        rows.append(["", "the paper", *(_shown(value, 2) for value in paper)])
    return markdown(["Statistic", "From", *ROWS], rows)


def _spike_tables(data: Path) -> str:
    montages = {
        "19 channels, as recorded": _as_recorded,
        "average reference": _average_reference,
        "bipolar chains": _leads(_BIPOLAR),
        "four channels (C3, T3, C4, T4)": _leads("C3 T3 C4 T4"),
    }
    wide: dict[str, Any] = {"durations_ms": (40, 200)}
    cases: dict[str, dict[str, Any]] = {
        "−100 µV, 70-150 ms, at C3": {},
        "+100 µV, 70-150 ms, at C4": {"amplitude_uv": 100, "field": added_spikes.RIGHT_ROLANDIC},
        "−200 µV, 40-200 ms, at C4": {"amplitude_uv": -200, "field": added_spikes.RIGHT_ROLANDIC, **wide},
        "+200 µV, 40-200 ms, at C3": {"amplitude_uv": 200, **wide},
        "−100 µV at F8": {"field": added_spikes.RIGHT_TEMPORAL},
        "−100 µV at O1, in the alpha": {"field": added_spikes.LEFT_OCCIPITAL},
        "−100 µV at C3, background × 1.4": {"background": 1.4},
        "−50 µV at C3": {"amplitude_uv": -50},
        "−100 µV at C3, one a second": {"every_s": 1.0},
        "−200 µV at C3, three a second without pause": {
            "amplitude_uv": -200,
            "durations_ms": (60, 80),
            "every_s": 1 / 3,
        },
        **{f"−100 µV at C3, {name}": {"montage": montages[name]} for name in list(montages)[1:]},
        "−200 µV, 300 ms: too slow, should be missed": {"amplitude_uv": -200, "durations_ms": (300, 300)},
    }

    found = [
        [
            name,
            *(_spread(100 * added_spikes_found(data, published, **case), 0) for published in (False, True)),
        ]
        for name, case in cases.items()
    ]
    false = [
        [name, *(_spread(false_spikes_per_min(data, published, each), 2) for published in (False, True))]
        for name, each in montages.items()
    ]
    tables = (real_spikes(data), real_spikes(data, published=True))
    real = [
        [f"At {time_s} s", *(_found_at(table, time_s) for table in tables)]
        for time_s in MODEL_LABELED_SPIKES_S
    ]
    methods = ["Glassbox", "`--published`"]
    return "\n\n".join(
        [
            markdown(["Added spikes found, %", *methods], found),
            markdown(["False spikes a minute", *methods], false),
            markdown(["Real spikes", *methods], [*real, ["All reports in the file", *map(len, tables)]]),
        ]
    )


def _found_at(spikes: NDArray[np.void], time_s: float) -> str:
    return ", ".join(spikes["channel"][np.abs(spikes["time_s"] - time_s) < 0.15]) or "missed"


def _sleep_table(data: Path) -> str:
    rows = []
    for name, pure in (("wholly wake or sleep", True), ("all, by majority", False)):
        wake, sleep, *areas = sleep_areas(data, pure).values()
        rows.append([name, wake, sleep, *(f"{area:.3f}" for area in areas)])
    return markdown(["Epochs", "Wake", "Sleep", "`kds`", "`theta_parts`", "`kds_published`"], rows)


def _peaks_table(data: Path) -> str:
    def figures(row: np.void) -> str:
        return " / ".join(f"{row[f'test_{name}']:.3f}" for name in ("gmean", "precision", "recall"))

    one_marker = (peak_models(data, markers=[marker]) for marker in "105")
    columns = zip(peak_models(data), *one_marker, peak_models(data, published=True), strict=True)
    rows = [
        [own[0]["model"], *map(figures, own), f"{ADAM_TEST_GMEAN[own[0]['model']]:.3f}"] for own in columns
    ]
    markers = ["All markers", "Left (1)", "Right (0)", "Hard blinks (5)", "All, `--published`"]
    return markdown(["Gmean / precision / recall", *markers, "The paper's Gmean"], rows)


def _evoked_table(data: Path) -> str:
    rows: list[list[object]] = []
    for shape in ("box", "wavelet"):
        fit = evoked_fit(data, shape)
        rows.append(
            [
                f"`--shape {shape}`",
                fit["epochs"],
                f"{fit['peaks_per_epoch']:.1f}",
                f"{fit['mean_epoch_r']:.3f}",
                f"{fit['average_r']:.4f}",
            ]
        )
    noise = cut_epochs(np.random.default_rng(0).normal(0, 10, 256 * 602), 256, np.arange(1, 601)).samples_uv
    fit_of_noise = decompose_epochs(noise)
    sizes = [len(noise), f"{len(fit_of_noise.peaks) / len(noise):.1f}"]
    rows.append(
        [
            "white noise, filtered alike",
            *sizes,
            f"{fit_of_noise.epoch_r.mean():.3f}",
            f"{fit_of_noise.average_r:.4f}",
        ]
    )
    rows.append(["the paper, on its own data", 101, "–", "0.956", "0.9948"])
    return markdown(["Fit", "Epochs", "Peaks an epoch", "Mean r", "r of the average"], rows)


def measure(data: Path) -> str:
    return "\n\n".join(
        table(data) for table in (_bands_table, _spike_tables, _sleep_table, _peaks_table, _evoked_table)
    )
