"""The manual's examples run and print what it shows, and its links lead somewhere.

A page's `python` blocks and the lines of its `sh` blocks run in order, in an empty folder. A `text` block
right after an `sh` block is part of what that prints, with `...` for anything. `console` and `py` blocks show
what needs a device or the reader's own files.
"""

import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from tests import loopback

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
UNTIMED_BENCH = ["--duration", "3", "--max-silence", "100", "--max-rate-error", "50", "--max-drift", "50"]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks_of(page, languages):
    """The language, the code, and the output that is shown after it."""
    pattern = rf"^```({languages})\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def lines_of(block):
    return [line.removeprefix("$ ") for line in block.replace("\\\n", " ").splitlines()]


def links_of(page):
    found = re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    return [((page.parent / file).resolve() if file else page, heading) for file, heading in found]


def unattended(arguments):
    """A window closes by itself, and the bench does not judge this computer's timing."""
    if arguments[0] == "hil" and arguments[1].startswith("serial:"):
        return [*arguments, *UNTIMED_BENCH]
    if arguments[0] in ("live", "review") and "--headless" not in arguments:
        ending = ["--speed", "inf"] if arguments[1].startswith("sim:") else ["--duration", "2"]
        return [*arguments, "--screenshot", "window.png", *(ending if arguments[0] == "live" else [])]
    return arguments


def run_line(line, background):
    from monitor.cli.main import main

    program, *arguments = shlex.split(line, comments=True)
    if program == "cat":
        print(Path(*arguments).read_text("utf-8"))
        return
    assert program == "glassbox", line
    if arguments[-1] == "&":
        background.append(subprocess.Popen([*loopback.GLASSBOX, *arguments[:-1]], stdout=subprocess.PIPE))
        assert background[-1].stdout.readline(), line  # a board prints its port when it is ready
        return
    sys.argv = [program, *unattended(arguments)]
    with pytest.raises(SystemExit) as ending:
        main()
    assert (ending.value.code or 0) == int(line.partition("# exit status")[2] or 0), line


def run_examples(page, folder):
    os.chdir(folder)
    names, background = {"__name__": "__main__"}, []  # the boards end with the namespace
    for language, block, shown in blocks_of(page, "python|sh"):
        with redirect_stdout(io.StringIO()) as printed:
            if language == "python":
                exec(block, names)
            else:
                for line in lines_of(block):
                    run_line(line, background)
        said = " ".join(printed.getvalue().split())
        pieces = (re.escape(" ".join(piece.split())) for piece in re.split(r"\.\.\.|\n", shown))
        assert re.search(".*?".join(filter(None, pieces)), said), f"{shown}\nis not in\n{printed.getvalue()}"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page, "python|sh")], ids=name_of)
def test_a_pages_examples_run_and_print_what_it_shows(page, tmp_path):
    loopback.call(run_examples, page, tmp_path, timeout=200)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page, "console")], ids=name_of)
def test_commands_that_are_only_shown_use_options_that_exist(page, glassbox):
    lines = (line for _, block, _ in blocks_of(page, "console") for line in lines_of(block))
    for arguments in (shlex.split(line, comments=True)[1:] for line in lines if line.startswith("glassbox ")):
        words = arguments[: 2 if {"archive", "peaks"} & set(arguments[:1]) else 1]
        result = glassbox(*words, "--help")
        assert result.returncode == 0
        options = {argument.split("=")[0] for argument in arguments if argument.startswith("--")}
        assert options <= set(re.findall(r"--[\w-]+", result.stdout)), arguments


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    for target, heading in links_of(page):
        assert target.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    assert not set(PAGES[1:]) - {target for target, _ in links_of(PAGES[0])}


def test_every_picture_is_shown_and_small():
    pictures = set((ROOT / "docs" / "images").iterdir())
    assert not pictures - {target for page in PAGES for target, _ in links_of(page)}
    assert not [picture.name for picture in pictures if picture.stat().st_size > 200_000]
