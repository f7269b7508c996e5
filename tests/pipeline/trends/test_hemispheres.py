import numpy as np
import pytest

from monitor.model.trends import SPECTRUM_HZ
from monitor.pipeline.trends import hemispheres
from scripts.validation.hemispheres import errors_pct
from scripts.validation.runs import head_setup, run_signal
from tests.pipeline.patients import RATE_HZ, during, patient

MONTAGE = head_setup(RATE_HZ, ["C3", "C4", "O1", "O2", "Cz"], "as-recorded").montage
NAMES = [lead.name for lead in MONTAGE.leads]


def flat_spectra(**power):
    return np.array([np.full(len(SPECTRUM_HZ), power.get(name, 1.0)) for name in NAMES])


@pytest.mark.parametrize("rate_hz", [100, 250])
def test_the_ratio_and_the_index_agree_with_scipys_welch(rate_hz):
    for errors in errors_pct(patient(40, rate_hz) * [1, 0.6], rate_hz).values():
        assert np.quantile(np.abs(errors), 0.9) < 5


def test_the_ratio_is_of_8_to_13_over_1_to_4_hz():
    assert hemispheres.alpha_delta_ratio(flat_spectra()) == pytest.approx(5 / 3)


def test_the_index_is_of_all_pairs_and_the_spectrogram_keeps_the_sign():
    spectra = flat_spectra(C4=3, O1=3, Cz=100)
    assert hemispheres.symmetry_index(spectra, MONTAGE) == pytest.approx(0.5)
    assert hemispheres.asymmetry_spectrogram(spectra, MONTAGE) == pytest.approx(0)


def test_a_pair_with_an_unknown_lead_is_left_out():
    spectra = flat_spectra(C4=3, O1=np.nan)
    assert hemispheres.symmetry_index(spectra, MONTAGE) == pytest.approx(0.5)
    assert hemispheres.asymmetry_spectrogram(spectra, MONTAGE) == pytest.approx(50)


def test_a_hemisphere_is_the_mean_of_its_known_leads():
    trend = np.array([flat_spectra(C3=3, C4=np.nan, O2=7, Cz=100)[:, 0], np.full(5, np.nan)])
    means = [hemispheres.hemisphere_mean(trend, MONTAGE, side) for side in "LR"]
    np.testing.assert_array_equal(means, [[2, np.nan], [7, np.nan]])


def test_a_dead_side_has_no_ratio_and_makes_no_asymmetry():
    signal_uv = patient(40)
    signal_uv[during(20, 40), 0] = 0
    run = run_signal(signal_uv, RATE_HZ)
    assert np.isnan([run.trend("alpha_delta_ratio", 0)[-1], run.trend("symmetry_index", 1)[-1]]).all()
    assert run.trend("alpha_delta_ratio", 1)[-1] > 0


def test_one_lead_has_no_index():
    assert np.isnan(run_signal(patient(20)[:, :1], RATE_HZ).trend("symmetry_index")).all()


@pytest.mark.parametrize(
    ("term", "shares_pct"),
    [
        ("continuous", (0, 0.9)),
        ("nearly continuous", (1, 9.9)),
        ("discontinuous", (10, 49.9)),
        ("burst suppression", (50, 99)),
        ("suppressed", (99.1, 100)),
        ("", (np.nan,)),
    ],
)
def test_continuity_has_the_acns_terms(term, shares_pct):
    assert set(map(hemispheres.continuity, shares_pct)) == {term}
