from click.testing import CliRunner

from scripts.validation.__main__ import validate


def test_a_check_whose_recordings_are_missing_is_skipped_with_the_reason(tmp_path):
    result = CliRunner().invoke(validate, [str(tmp_path), "depth"])
    assert result.exit_code == 1
    assert f"Skipped depth: {tmp_path / 'anesthesia'} holds no EDF file" in result.stderr


def test_an_unknown_check_is_refused_with_the_known_ones(tmp_path):
    result = CliRunner().invoke(validate, [str(tmp_path), "dept"])
    assert result.exit_code == 2
    assert "ischemia" in result.stderr
