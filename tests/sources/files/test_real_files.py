"""Real recordings, against readers that share no code with ours."""

import warnings

import edfio
import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_allclose
from scipy.io import wavfile
from scipy.signal import welch

from monitor.model.settings import SourceOptions
from monitor.model.stream import Samples
from monitor.montage.choose import choose_montage
from monitor.sources.files import find_recordings, open_recording
from monitor.system.errors import InputError
from tests.sources.files.files import read


def column(source, index):
    return np.concatenate([item.values[:, 0] for item in source.read([index]) if isinstance(item, Samples)])


def test_every_edf_and_bdf_channel_equals_edfios(data):
    paths = [path for path in data.rglob("*.[eEb][dD][fF]") if "Hypnogram" not in path.name]
    assert len(paths) >= 20
    for path in paths:
        theirs = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
        with open_recording(path) as source:
            for index, (channel, signal) in enumerate(zip(source.info.channels, theirs.signals, strict=True)):
                per_unit = 1000 if signal.physical_dimension == "mV" and not channel.problem else 1
                assert channel.rate_hz == signal.sampling_frequency
                assert np.abs(column(source, index) - signal.data * per_unit).max() < 1e-6, (path, channel)


@pytest.mark.parametrize("name", ["S001R01.edf", "test_utf8_annotations.edf"])
def test_annotations_equal_edfios(data, name):
    theirs = edfio.read_edf(data / "formats" / name).annotations
    assert read(data / "formats" / name).marks == [(each.onset, each.text) for each in theirs]


def test_nihon_kohdens_unended_lists_are_read(data):
    assert read(data / "formats/MB0400FU.EDF").marks == [
        (0, "Segment: REC START ALLE EEG"),
        (1.14, "A1+A2 OFF"),
    ]


def test_triggers_and_brainvision_equal_mnes(data):
    mne = pytest.importorskip("mne")
    path = data / "formats/test_bdf_stim_channel.bdf"
    events = mne.find_events(mne.io.read_raw_bdf(path, verbose="error"), verbose="error")
    assert read(path).marks == [(sample / 500, str(code)) for sample, _, code in events]
    stored = np.fromfile(data / "formats/test_NO.eeg", "<f4").reshape(-1, 65)
    assert_allclose(read(data / "formats/test_NO.vhdr").values, stored[:, :63], rtol=1e-6)


def test_both_openbci_layouts_give_the_same_samples_with_alpha_near_10_hz(data):
    early, late = (read(data / f"formats/gui_{version}_blinks_jaw_alpha.txt") for version in ("v4", "v6"))
    theirs = np.loadtxt(
        data / "formats/gui_v4_blinks_jaw_alpha.txt", delimiter=",", comments="%", usecols=range(1, 9)
    )
    assert (early.labels, early.rate_hz, early.gaps) == (late.labels, 250, [])
    assert np.array_equal(early.values, theirs)
    assert np.array_equal(late.values, theirs)
    hz, power = welch(late.values.T, late.rate_hz, nperseg=500, average="median")
    band = (hz > 7) & (hz < 30)
    peaks_hz = hz[band][power[:, band].argmax(axis=1)]
    assert np.all((peaks_hz >= 8) & (peaks_hz <= 12))


def test_brainflow_equals_its_own_reader(data):
    path = data / "formats/synthetic_board_twoseconds.csv"
    with warnings.catch_warnings(action="ignore"):
        theirs = pytest.importorskip("brainflow").DataFilter.read_file(str(path))
    whole = read(path)
    assert (whole.rate_hz, whole.gaps) == (250, [])
    assert_allclose(whole.values, theirs[1:17].T)


@pytest.mark.parametrize("run", [1, 2, 3])
def test_muse_lsl_has_four_channels_and_its_marks(data, run):
    theirs = np.loadtxt(data / f"evoked/run{run}.csv", delimiter=",", skiprows=1)
    whole = read(data / f"evoked/run{run}.csv")
    assert whole.rate_hz == 256
    assert np.array_equal(whole.values, theirs[:, 1:5])
    assert whole.marks == [
        (round(row / 256, 6), f"{theirs[row, 6]:.0f}") for row in np.flatnonzero(theirs[:, 6])
    ]


@pytest.mark.parametrize("number", [1, 2, 4])
def test_sleep_excerpts_equal_numpys(data, number):
    path = data / f"sleep/excerpt{number}.txt"
    assert np.array_equal(read(path, rate_hz=200).values[:, 0], np.loadtxt(path, skiprows=1))


def test_wav_files_and_their_marks_equal_scipys(data):
    paths = find_recordings(data / "eye-movements")
    assert [path.suffix for path in paths] == [".wav"] * 5
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            rate_hz, counts = wavfile.read(path)
        whole = read(path, need_microvolts=False)
        assert whole.rate_hz == rate_hz
        assert np.array_equal(whole.values[:, 0], counts)
        marks = np.loadtxt(path.with_suffix(".txt"), delimiter=",")
        assert whole.marks == [(time_s, f"{code:.0f}") for code, time_s in marks]


@pytest.mark.parametrize("name", ["minimal", "clock_resets"])
def test_xdf_equals_pyxdfs(data, name):
    [theirs], _ = pyxdf.load_xdf(data / f"formats/{name}.xdf", select_streams=[{"type": "EEG"}])
    with open_recording(data / f"formats/{name}.xdf") as source:
        for index, values in enumerate(theirs["time_series"].T):
            assert np.array_equal(column(source, index), values)


@pytest.mark.parametrize(
    ("name", "leads", "confirmed"),
    [
        ("resting/Subject00_1.edf", ["F3-P3", "F4-P4"], True),
        ("seizure/temporal.edf", ["C3", "C4"], True),
        ("anesthesia/case04.edf", ["EEG frontal"], False),
        ("evoked/run1.csv", ["TP9", "TP10"], True),
        ("formats/S001R01.edf", ["F3-P3", "F4-P4"], True),
        ("formats/MB0400FU.EDF", ["F3-P3", "F4-P4"], True),
        ("formats/chb01_01_sample.edf", ["C3-P3", "C4-P4"], True),
        ("formats/short_psg.edf", ["EEG Fpz-Cz", "EEG Pz-Oz"], False),
        ("formats/test_reduced.edf", ["A10", "A12"], False),  # its C3 and C4 are BioSemi's inputs, not sites
    ],
)
def test_the_default_pair(data, name, leads, confirmed):
    with open_recording(data / name) as source:
        montage = choose_montage(source.info, montage_name="pair")
    assert ([lead.name for lead in montage.leads], montage.sides_confirmed) == (leads, confirmed)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("formats/SC4001EC-Hypnogram.edf", "has no signals"),
        ("formats/minimal.xdf", "rate of 10 Hz"),
        ("formats/empty_streams.xdf", "no EEG channel"),
        ("formats/clock_resets.xdf", "has no unit"),
        ("spikes/ifcn6_sampleInput.edf", '"F3" is said to be in "mV".*would fit --unit uV'),
        ("eye-movements/Left_Only.wav", "raw counts.*--scale"),
        ("eye-movements/Left_Only.txt", "only marks"),
        ("anesthesia/case01-bis.csv", "no EEG channel"),
        ("sleep/excerpt1.txt", "--rate"),
        ("sleep/Hypnogram_excerpt1.txt", "no EEG column"),
        ("sleep/DREAMS_databases_License.txt", "no table of samples"),
        ("README.md", "no table of samples"),
    ],
)
def test_what_cannot_be_monitored_is_refused_with_its_true_reason(data, name, reason):
    with pytest.raises(InputError, match=reason), open_recording(data / name, SourceOptions()) as source:
        choose_montage(source.info, montage_name="pair")


@pytest.mark.parametrize(
    ("folder", "count"), [("anesthesia", 8), ("sleep", 3), ("evoked", 3), ("formats", 15)]
)
def test_scores_hypnograms_and_licenses_are_not_taken_for_cases(data, folder, count):
    assert len(find_recordings(data / folder)) == count
