"""The manual's examples run, and its links lead somewhere.

A page's `python` blocks and the `glassbox` lines of its `sh` blocks run in order, in an empty folder.
`console` and `py` blocks show what needs a window, a device or the reader's own files.
"""

import re
import shlex
from pathlib import Path

import pytest

from tests import loopback

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks_of(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands_of(block):
    lines = (line.removeprefix("$ ") for line in block.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("glassbox ")]


def program_of(page):
    steps = []
    for language, block in blocks_of(page, "python|sh"):
        steps += [block] if language == "python" else [f"_run({each!r})" for each in commands_of(block)]
    return "\n".join(steps)


RUNNER = """
import sys
from monitor.cli.main import glassbox as _command

def _run(arguments):
    assert not _command.main(arguments, standalone_mode=False), arguments

if __name__ == "__main__":
    exec(open("examples.txt", encoding="utf-8").read())
"""


@pytest.mark.parametrize("page", [page for page in PAGES if program_of(page)], ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path):
    (tmp_path / "examples.txt").write_text(program_of(page), "utf-8")
    (tmp_path / "runner.py").write_text(RUNNER)
    result = loopback.run(loopback.GLASSBOX[0], "runner.py", cwd=tmp_path, timeout=300)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_that_are_only_shown_use_options_that_exist(page, glassbox):
    for arguments in (each for _, block in blocks_of(page, "console") for each in commands_of(block)):
        words = arguments[: 2 if {"archive", "peaks"} & set(arguments[:1]) else 1]
        result = glassbox(*words, "--help")
        assert result.returncode == 0
        options = {argument.split("=")[0] for argument in arguments if argument.startswith("--")}
        assert options <= set(re.findall(r"--[\w-]+", result.stdout)), arguments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, heading in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
