import pytest

from monitor.system.errors import InputError
from monitor.view.preferences import load_preferences, preferences_path, save_preferences

FORMAT_1 = """{"format": 1, "ischemia_pct": 40.0, "mains": "50", "scale_uv": 200, "span_s": 300,
"trend": "aEEG", "volume_pct": 55.0, "marks": ["clamp on", "Kanüle"]}"""


def write(content):
    preferences_path().parent.mkdir(parents=True)
    preferences_path().write_bytes(content.encode() if isinstance(content, str) else content)


def test_a_new_user_has_no_preferences():
    assert load_preferences() == {}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_is_read_as_any_editor_saves_it(encoding):
    write(FORMAT_1.encode(encoding))
    preferences = load_preferences()
    assert (preferences["ischemia_pct"], preferences["marks"]) == (40, ["clamp on", "Kanüle"])


def test_a_change_keeps_the_rest_and_names_that_are_not_known():
    write('{"format": 1, "mains": "50", "later": [1]}')
    save_preferences({"span_s": 60})
    assert load_preferences() == {"mains": "50", "later": [1], "span_s": 60}


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ('{"format": 2}', "a newer Glassbox"),
        ('{"format": 1, "ischemia_pct": 5}', "ischemia limit cannot be 5"),
        ('{"format": 1, "ischemia_pct": NaN}', "ischemia limit cannot be nan"),
        ('{"format": 1, "ischemia_pct": "40"}', "must be a number"),
        ('{"format": 1, "volume_pct": 0}', "volume_pct cannot be 0"),
        ('{"format": 1, "marks": [1]}', "a list of texts"),
        ('{"format": 1, "span_s": 0}', "span_s must be one of"),
        ("[]", "no format number"),
        ('{"format": 1,', "line 1"),
        (b"\x89PNG\xff", "decode"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_by_name_and_left_as_it_is(content, reason):
    write(content)
    before = preferences_path().read_bytes()
    for action in (load_preferences, lambda: save_preferences({"span_s": 60})):
        with pytest.raises(InputError, match=reason) as refusal:
            action()
        assert str(preferences_path()) in str(refusal.value)
    assert preferences_path().read_bytes() == before
