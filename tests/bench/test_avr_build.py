import pytest

from monitor.bench import avr_build
from monitor.bench.avr_build import MissingTools, build_firmware, build_harness
from monitor.system.errors import InputError
from tests.bench.avr_tools import require_avr_tools


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(avr_build.platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return tmp_path / "cache"


def decode_intel_hex(text):
    flash = b""
    for line in text.splitlines():
        record = bytes.fromhex(line.removeprefix(":"))
        assert sum(record) % 256 == 0
        if record[3] == 0:
            assert int.from_bytes(record[1:3], "big") == len(flash)
            flash += record[4:-1]
    return flash


def test_the_hex_file_is_the_firmware_that_the_simulator_runs(glassbox, tmp_path):
    require_avr_tools()
    path = tmp_path / "board.hex"
    run = glassbox("firmware", "--out", path)
    assert run.returncode == 0
    assert "avrdude" in run.stdout
    assert decode_intel_hex(path.read_text()) == build_firmware().flash
    assert len(build_firmware().flash) <= 32_256
    assert glassbox("firmware", "--out", path).returncode == 2
    assert glassbox("firmware", "--out", path, "--overwrite").returncode == 0
    assert glassbox("firmware", "--out", tmp_path / "case.edf", "--overwrite").returncode == 2


def test_the_c_compiles_without_a_warning():
    require_avr_tools()
    assert (build_firmware().folder / "avr-gcc.log").read_text() == ""
    assert build_harness().with_name("cc.log").read_text() == ""


def test_a_second_use_needs_no_compiler(monkeypatch):
    require_avr_tools()
    first = build_firmware()
    monkeypatch.setenv("PATH", "")
    assert build_firmware() == first


@pytest.mark.parametrize(
    ("build", "package"), [(build_firmware, "gcc-avr"), (build_harness, "libsimavr-dev")]
)
def test_missing_tools_are_named_by_their_packages(cache, monkeypatch, build, package):
    monkeypatch.setenv("PATH", str(cache))
    with pytest.raises(MissingTools, match=f"apt-get install [^.]*{package}"):
        build()


def test_an_unknown_constant_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"no constant TURN\..*TURN_UNITS"):
        build_firmware({"TURN": 3})


def test_a_build_that_fails_leaves_nothing_behind(request):
    require_avr_tools()
    cache = request.getfixturevalue("cache")
    with pytest.raises(InputError, match="the ring is too short"):
        build_firmware({"HIGH_PASS_TAPS": 33})
    assert list((cache / "avr").iterdir()) == []


def test_a_cache_that_cannot_be_written_is_reported_with_a_way_out(request):
    require_avr_tools()
    request.getfixturevalue("cache").write_text("a file")
    with pytest.raises(InputError, match="XDG_CACHE_HOME"):
        build_firmware()
