from dataclasses import replace

import numpy as np
import pytest

from monitor import InputError
from monitor.analyses import band_statistics, find_half_waves, score_drowsiness
from monitor.companions.bands import analyze_bands
from monitor.companions.drowsiness import analyze_drowsiness
from monitor.companions.loading import NO_SIGNAL, read_recording
from monitor.companions.spikes import analyze_spikes
from monitor.model.stream import (
    BadSpan,
    Channel,
    Gap,
    Impedance,
    Mark,
    Origin,
    Samples,
    SeriesValues,
    Source,
    SourceInfo,
)
from scripts.added_spikes import TEN_TWENTY, add_spikes, resting_like

RATE_HZ = 250
LABELS = ("C3", "T3", "C4", "T4")
QUIET = resting_like(90, RATE_HZ)[:, [TEN_TWENTY.index(label) for label in LABELS]]


class Listed(Source):
    """Arrays stand for samples."""

    def __init__(self, *items, duration_s=90, limits=None):
        self.items = items
        channels = tuple(Channel(label, RATE_HZ, limits=limits) for label in LABELS)
        self.info = SourceInfo("listed", Origin.FILE, channels, duration_s=duration_s)

    def read(self, columns):
        return (Samples(item[:, columns]) if isinstance(item, np.ndarray) else item for item in self.items)


def seconds(start_s, stop_s):
    return slice(round(start_s * RATE_HZ), round(stop_s * RATE_HZ))


def lost_middle(how):
    before, middle, after = np.split(QUIET, 3)
    return {
        "gap": [before, Gap(len(middle)), after],
        "bad": [BadSpan(30, 30, "BAD_moved"), SeriesValues(np.ones(1), np.ones(1), "MAP"), QUIET],
        "dead": [before, np.full_like(middle, 3.0), after],
        "lead off": [before, Impedance((500.0,) * 4), middle, Impedance((5.0,) * 4), after],
    }[how]


@pytest.mark.parametrize("how", ["gap", "bad", "dead", "lead off"])
def test_lost_signal_is_never_scored(how):
    recording = read_recording(Listed(*lost_middle(how)))
    bands = analyze_bands(recording)
    assert bands.whole["seconds"][:, 4:].sum(axis=1) == pytest.approx(60, abs=2)
    assert bands.statistics(30)["seconds"][1].sum() == 0
    assert np.isnan(analyze_drowsiness(recording).overall).tolist() == [False, True, False]
    spikes = analyze_spikes(recording)
    assert spikes.searched_s == pytest.approx([30, 0, 30], abs=1.5)
    assert len(spikes.table) == 0
    assert "C3 (3" in recording.warnings()[0]


def test_a_dead_channel_has_no_spike_count_and_no_ratio():
    recording = read_recording(Listed(QUIET * [1, 1, 1, 0]))
    assert analyze_spikes(recording).summary["by_channel"] == {"C3": 0, "T3": 0, "C4": None, "T4": None}
    pairs = analyze_bands(recording).pairs
    assert np.isnan(pairs["time_ratio"][pairs["right"] == "T4"]).all()


def test_a_difference_is_dead_with_either_electrode_and_when_they_are_bridged():
    samples = QUIET.copy()
    samples[seconds(10, 20), 1] = 0
    samples[seconds(50, 60), 1] = samples[seconds(50, 60), 0]
    lead = read_recording(Listed(samples), ["C3-T3"]).without(NO_SIGNAL, 0)
    assert np.isnan(lead[seconds(10.1, 20)]).all()
    assert np.isnan(lead[seconds(50.1, 60)]).all()
    assert lead[seconds(25, 45)] == pytest.approx((QUIET[:, 0] - QUIET[:, 1])[seconds(25, 45)], abs=1e-4)


def test_ratios_are_right_over_left():
    left = QUIET[:, :2]
    pairs = analyze_bands(read_recording(Listed(np.hstack([left, left / 2]))), threshold_uv=1e-6).pairs
    alpha = pairs[pairs["band"] == "alpha"]
    assert alpha[["left", "right"]].tolist() == [("C3", "C4"), ("T3", "T4")]
    assert alpha["amplitude_ratio"] == pytest.approx(0.5)
    assert [*alpha["time_ratio"], *alpha["frequency_ratio"], *alpha["amplitude_r"]] == pytest.approx([1] * 6)


def test_clipping_is_artifact_time():
    samples = QUIET.copy()
    samples[seconds(30, 60)] *= 8
    artifact_pct = analyze_bands(
        read_recording(Listed(samples.clip(-62.5, 62.5), limits=(-62.5, 62.5)))
    ).statistics(30)["time_pct"][:, 0, -1]
    assert artifact_pct[0] < 15
    assert artifact_pct[1] > 90


def test_a_spike_above_the_overvoltage_limit_is_still_a_spike_with_its_epochs_drowsiness():
    samples = add_spikes(QUIET, RATE_HZ, LABELS, [15.0, 75.0], amplitude_uv=-600, durations_ms=(60, 90))
    samples[seconds(60, 90)] += 15 * np.sin(2 * np.pi * 6 * np.arange(7500) / RATE_HZ)[:, None]
    results = analyze_spikes(read_recording(Listed(samples)))
    assert results.table["time_s"] == pytest.approx([15, 75], abs=0.01)
    assert results.table["drowsiness"][0] < results.table["drowsiness"][1] == 10
    assert results.by_drowsiness[10].tolist() == pytest.approx((10, 1, 30, 2), abs=0.01)


@pytest.mark.parametrize("announced_s", [10, 200])
def test_the_samples_count_and_not_the_announced_length(announced_s):
    recording = read_recording(Listed(*np.split(QUIET, 9), duration_s=announced_s))
    assert np.array_equal(recording.without(0), QUIET.astype(np.float32))


@pytest.mark.parametrize(
    ("source", "hint"), [(Listed(duration_s=None), "has no end"), (Listed(), "no samples")]
)
def test_an_endless_or_empty_source_is_refused(source, hint):
    with pytest.raises(InputError, match=hint):
        read_recording(source)


def test_a_bad_channel_is_left_out_with_a_note_and_an_acknowledgment_is_no_mark():
    source = Listed(Mark(1, "face"), Mark(2, "heard", kind="acknowledged"), QUIET[:2500])
    channels = tuple(replace(each, is_bad=each.label == "T4") for each in source.info.channels)
    source.info = replace(source.info, channels=channels)
    recording = read_recording(source)
    assert recording.labels == LABELS[:3]
    assert "marked as bad" in recording.notes[0]
    assert [mark.text for mark in recording.marks] == ["face"]


def test_a_recording_of_several_pieces_gives_what_its_whole_array_does():
    samples = resting_like(1300, RATE_HZ)[:, :4].astype(np.float32)
    samples[:50_000] += 20 * np.sin(2 * np.pi * 50 * np.arange(50_000) / RATE_HZ)[:, None]
    samples[seconds(590, 593)] = np.nan
    recording = read_recording(Listed(samples, duration_s=1300), ["C3", "C4"])
    bands, waves = analyze_bands(recording, epoch_s=7), find_half_waves(samples[:, [0, 2]], RATE_HZ)
    epochs = band_statistics(waves, epoch_s=7).reshape(-1, 2, 6)
    assert np.concatenate(list(bands.half_waves()))["time_s"].tolist() == waves["time_s"].tolist()
    np.testing.assert_allclose(bands.statistics(7)["amplitude_uv"], epochs["amplitude_uv"], rtol=1e-6)
    assert bands.pairs["time_r"][2] == pytest.approx(np.corrcoef(epochs["time_pct"][:, :, 2].T)[0, 1])
    scores = score_drowsiness(samples[:, [0, 2]], RATE_HZ)
    np.testing.assert_allclose(analyze_drowsiness(recording).table["gamma_rms_uv"], scores["gamma_rms_uv"])
