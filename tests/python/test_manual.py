"""Runs the pages' commands and code, and compares what they print with what the pages show."""

import contextlib
import io
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n)?```(\w*)\n(.*?)```", re.S)
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


def expect_alike(found, shown, code):
    assert NUMBER.sub("#", found).split() == NUMBER.sub("#", shown).split()
    numbers = [[float(number) for number in NUMBER.findall(text)] for text in (found, shown)]
    # A standard deviation may be off by the tolerance, 1%, and so a variance by 2%.
    # Another processor may take other draws, of which fifty leave a noise of 5%.
    share = 0.15 if "sample" in code or "--posterior" in code else 0.02
    assert numbers[0] == pytest.approx(numbers[1], rel=share, abs=0.002)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/populations.md"]
)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, printed, checked = {}, io.StringIO(), 0
    for source, language, text in BLOCK.findall((ROOT / page).read_text()):
        if source.endswith(".model"):
            Path(Path(source).name).write_text(text)
        elif language == "console":
            for command, shown in re.findall(
                r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text, re.M
            ):
                done = subprocess.run(
                    command,
                    shell=True,
                    text=True,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    check=True,
                )
                expect_alike(done.stdout, shown, text)
                checked += 1
        elif language == "python":
            with contextlib.redirect_stdout(printed := io.StringIO()):
                exec(code := text, names)
        elif language == "text":
            expect_alike(printed.getvalue(), text, code)
            checked += 1
    assert checked > 0
