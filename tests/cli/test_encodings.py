"""On Windows, redirected output has the encoding of the country."""

import io
import sys

import pytest

from monitor.cli.main import COMMANDS, main


@pytest.fixture(params=["cp1252", "cp932"])
def printed(request, monkeypatch):
    def run(*arguments):
        stream = io.TextIOWrapper(io.BytesIO(), request.param)
        with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
            patch.setattr(sys, "argv", ["glassbox", *map(str, arguments)])
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            main()
        stream.flush()
        return stream.buffer.getvalue().decode(request.param)

    return run


def test_every_commands_help_is_printed_with_no_escapes(printed):
    for command in COMMANDS:
        text = printed(command, "--help")
        assert (text[:6], "\\" in text) == ("Usage:", False)


def test_a_table_and_an_error_with_the_users_own_letters_are_printed(printed, tmp_path):
    (path := tmp_path / "case.csv").write_text(
        "time,Čelo 뇌\n" + "".join(f"{n / 100},{n % 7 * 9}\n" for n in range(300)), "utf-8"
    )
    text = printed("info", path)
    assert "Celo \\ub1cc" in text
    assert "There is no file" in printed("info", tmp_path / "뇌.edf")
