import numpy as np
import pytest
from scipy import ndimage, signal

from monitor import InputError
from monitor.analyses import find_spikes
from monitor.montage.electrodes import lay_out
from monitor.spikes import groups, morphology
from monitor.spikes.detector import SpikeDetector, as_shown
from monitor.spikes.filters import FilterSegment
from scripts.added_spikes import (
    LEFT_ROLANDIC,
    RIGHT_TEMPORAL,
    TEN_TWENTY,
    add_spikes,
    are_found,
    resting_like,
)

RATE_HZ = 256
BACKGROUND = resting_like(40, RATE_HZ)
TIME_S = np.arange(len(BACKGROUND)) / RATE_HZ
TIMES_S = np.arange(3.0, 38, 3.7)


def with_spikes(times_s=TIMES_S, **spike):
    return add_spikes(BACKGROUND, RATE_HZ, TEN_TWENTY, times_s, **spike)


def with_artifact(shape, field):
    """`shape` takes the time from each of `TIMES_S`."""
    wave = sum(shape(TIME_S - time_s) for time_s in TIMES_S)
    return BACKGROUND + np.outer(wave, [field.get(site, 0) for site in TEN_TWENTY])


def find(samples, **settings):
    return find_spikes(samples, RATE_HZ, TEN_TWENTY, **settings)


def bell(time_s, width_s):
    return np.exp(-0.5 * (time_s / width_s) ** 2)


@pytest.mark.parametrize("rate_hz", [100, 256, 500])
def test_the_filters_agree_with_scipy_on_the_whole_recording(rate_hz):
    samples = resting_like(40, rate_hz)[:, 0]
    passed = signal.sosfiltfilt(signal.butter(2, 0.3, "highpass", fs=rate_hz, output="sos"), samples)
    low_pass = signal.firwin(65, 35, fs=RATE_HZ)
    expected = np.convolve(signal.resample_poly(passed, RATE_HZ, rate_hz), low_pass, "same")
    [shown] = as_shown(samples[np.newaxis, 15 * rate_hz : 25 * rate_hz] + 50_000, rate_hz, published=False)
    assert shown[4 * RATE_HZ : 6 * RATE_HZ] == pytest.approx(expected[19 * RATE_HZ : 21 * RATE_HZ], abs=0.1)


@pytest.mark.parametrize("settings", [{}, {"explains": False}, {"published": True}])
def test_any_cut_into_blocks_gives_the_same_spikes_within_seconds(settings):
    times_s = [0.6, 4.99, 7.0, 10.004, 14.9, *np.arange(19, 21, 1 / 3), 29.5, 39.2]
    samples = add_spikes(resting_like(40, 200), 200, TEN_TWENTY, times_s, amplitude_uv=-200).T
    samples[3, 2300:2900] = np.nan
    whole = find_spikes(samples.T, 200, TEN_TWENTY, published="published" in settings)
    detector, found, start = SpikeDetector(200, lay_out(TEN_TWENTY), **settings), [], 0
    for size in np.random.default_rng(0).choice([0, 1, 7, 60], 600):
        spikes = detector.push(samples[:, start : start + size]).spikes
        start += size
        assert all(start / 200 - spike.sample / RATE_HZ < 8.5 for spike in spikes)
        found += spikes
    found += detector.finish().spikes
    assert are_found(whole, np.array(times_s)).mean() > 0.9
    assert [(each.sample / RATE_HZ, each.amplitude_uv, each.strength) for each in found] == whole[
        ["time_s", "amplitude_uv", "strength"]
    ].tolist()


def test_groups_link_neighbors_within_20_ms_and_through_each_other():
    labels = ["T3", "C3", "Cz", "O2"]
    events = np.zeros(6, morphology.EVENT)
    events["sample"] = [100, 105, 105, 110, 200, 206]
    events["channel"] = [0, 1, 3, 2, 0, 1]
    events["residual_uv"] = [10, -30, 99, 20, 50, 50]
    [group] = groups.linked_groups(events, lay_out(labels).neighbors)
    assert group["channel"].tolist() == [1, 2, 0]


def published_steps_2_to_5(f):
    """The sample, length and strength of each event of one window, written out from the paper with SciPy."""

    def extrema(x):
        return np.flatnonzero(np.diff(x)[:-1] * np.diff(x)[1:] < 0) + 1

    m, spacing = np.median(np.abs(f)), np.median(np.diff(extrema(f)))
    g1, g2 = (-m * (np.arange(-int(w), int(w) + 1) / w) ** 2 for w in (spacing, 3 * spacing))
    open_close = ndimage.grey_closing(ndimage.grey_opening(f, structure=g1), structure=g2)
    close_open = ndimage.grey_opening(ndimage.grey_closing(f, structure=g1), structure=g2)
    x = np.round(f - (open_close + close_open) / 2, 9)
    heights = np.abs(x[extrema(x)])
    threshold = 8 * np.median(heights[heights > 0])
    runs = np.split(np.arange(len(x)), np.flatnonzero(np.diff(np.sign(x))) + 1)
    peaks = [(run[np.abs(x[run]).argmax()], 1000 * len(run) / RATE_HZ) for run in runs]
    return [(peak, ms, abs(x[peak]) / threshold) for peak, ms in peaks if abs(x[peak]) > threshold]


def test_the_published_search_agrees_with_a_plain_transcription_of_the_paper():
    f = np.convolve(
        with_spikes(amplitude_uv=-150)[:, TEN_TWENTY.index("C3")], signal.firwin(65, 35, fs=RATE_HZ), "same"
    )
    expected = [
        (start - RATE_HZ + peak, ms, strength)
        for start in range(5 * RATE_HZ, 35 * RATE_HZ, 5 * RATE_HZ)
        for peak, ms, strength in published_steps_2_to_5(f[start - RATE_HZ : start + 6 * RATE_HZ])
        if RATE_HZ <= peak < 6 * RATE_HZ
    ]
    traces = f[np.newaxis].astype(np.float32)
    excerpts = [(start, traces[:, start - 512 : start + 1536]) for start in range(1280, 35 * RATE_HZ, 1280)]
    events = np.concatenate(
        [
            morphology.find_events(FilterSegment(own, start - 512), own, start, 2.0, 8.0, 1.0)
            for start, own in excerpts
        ]
    )
    assert len(expected) >= 6
    assert events[["sample", "run_ms"]].tolist() == [(peak, ms) for peak, ms, _ in expected]
    assert events["strength"] == pytest.approx([strength for *_, strength in expected], rel=0.05)


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize(("field", "side"), [(LEFT_ROLANDIC, "L"), (RIGHT_TEMPORAL, "R")])
@pytest.mark.parametrize(("size_uv", "polarity"), [(-200, "negative"), (200, "positive")])
def test_spikes_are_found_at_their_time_focus_and_polarity(field, side, size_uv, polarity, published):
    spikes = find(with_spikes(amplitude_uv=size_uv, field=field), published=published)
    nearest = spikes[np.abs(spikes["time_s"][:, None] - TIMES_S).argmin(axis=0)]
    focus, second, *_ = field
    assert nearest["time_s"] == pytest.approx(TIMES_S, abs=0.012)
    assert set(nearest[["side", "polarity"]].tolist()) == {(side, polarity)}
    assert np.mean(nearest["channel"] == focus) >= 0.8  # the background can lift the second above it
    assert all(set(channels.split("+")[:2]) == {focus, second} for channels in nearest["channels"])
    assert (spikes["strength"] >= 1).all()
    assert published or len(spikes) == len(TIMES_S)


@pytest.mark.parametrize(
    ("duration_ms", "slow_wave", "name"),
    [
        (50, 0, "spike"),
        (50, 0.4, "spike and slow wave"),
        (150, 0, "sharp wave"),
        (150, 0.4, "sharp wave and slow wave"),
    ],
)
def test_size_and_shape_are_measured(duration_ms, slow_wave, name):
    spikes = find(with_spikes(amplitude_uv=-300, durations_ms=(duration_ms,) * 2, slow_wave=slow_wave))
    assert spikes["shape"].tolist() == [name] * len(TIMES_S)
    assert spikes["duration_ms"] == pytest.approx(duration_ms, rel=0.2)
    assert spikes["amplitude_uv"] == pytest.approx(300, rel=0.25)


TEMPORAL = {"T3": 1, "F7": 0.7, "T5": 0.6}
MUSCLE = np.diff(np.random.default_rng(1).normal(0, 150, len(TIME_S) + 1))
ARTIFACTS = {
    "blinks": (lambda t: 250 * bell(t, 0.035), {"Fp1": 1, "Fp2": 1, "F3": 0.4, "F4": 0.4, "Fz": 0.4}),
    "glances": (lambda t: 150 * bell(t, 0.03), {"F7": 1, "F8": -1, "T3": 0.5, "T4": -0.5}),
    "muscle": (lambda t: MUSCLE * bell(t, 0.08), TEMPORAL),
    "runs of alpha": (
        lambda t: 120 * np.cos(20 * np.pi * t) * bell(t, 0.15),
        {"O1": 1, "O2": 0.9, "P3": 0.6},
    ),
    "slow waves": (lambda t: -250 * bell(t, 0.07), LEFT_ROLANDIC),
}


@pytest.mark.parametrize("name", ARTIFACTS)
def test_what_fools_the_published_steps_is_rejected(name):
    samples = with_artifact(*ARTIFACTS[name])
    assert len(find(samples, published=True)) > len(find(BACKGROUND, published=True))
    assert len(find(samples)) == 0


def test_a_pop_of_one_electrode_is_no_spike():
    assert len(find(with_spikes(amplitude_uv=300, field={"C3": 1}))) == 0


def test_a_brief_frontopolar_spike_is_no_blink():
    field = {"Fp1": 1, "F7": 0.6, "F3": 0.6}
    assert are_found(
        find(with_spikes(amplitude_uv=-200, durations_ms=(50, 70), field=field)), TIMES_S, field
    ).all()


@pytest.mark.parametrize(
    "times_s", [np.arange(2, 38, 1.0), np.arange(10, 14, 1 / 3)], ids=["1 Hz", "a 3 Hz burst"]
)
def test_frequent_spikes_do_not_hide_each_other(times_s):
    assert (
        are_found(find(with_spikes(times_s, amplitude_uv=-150, durations_ms=(60, 90))), times_s).mean() >= 0.9
    )


def test_gaps_offsets_and_hum_make_no_spike_and_hide_only_their_own():
    samples = with_spikes(amplitude_uv=-150) + 80 * np.sin(100 * np.pi * TIME_S)[:, None]
    samples[TIME_S > 10] += 50_000
    samples[(TIME_S > 9) & (TIME_S < 12)] = samples[:, TEN_TWENTY.index("P3")] = np.nan
    assert find(samples)["time_s"] == pytest.approx(np.delete(TIMES_S, 2), abs=0.012)


def test_gain_changes_only_the_amplitude():
    plain, scaled = find(with_spikes()), find(with_spikes() / 8)
    assert scaled["time_s"].tolist() == plain["time_s"].tolist() != []
    assert scaled["amplitude_uv"] == pytest.approx(plain["amplitude_uv"] / 8)


@pytest.mark.parametrize(
    ("labels", "hint"), [(["C3", "C4"], "no two .* neighbors .*C3, C4"), (["C3"], "one label for each")]
)
def test_unfit_labels_are_refused(labels, hint):
    with pytest.raises(InputError, match=hint):
        find_spikes(BACKGROUND[:, :2], RATE_HZ, labels)
