"""The README's and the manual's code runs, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from msx.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    str(p.relative_to(ROOT)): p.read_text(encoding="utf-8")
    for p in [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def blocks(page, language):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```$", PAGES[page], re.MULTILINE | re.DOTALL)
    return [code for kind, code in fenced if kind == language]


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [line for line in lines if line.startswith("msx ")]


def links(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", PAGES[page], flags=re.DOTALL)
    return re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python") or commands(p)])
def test_the_code_runs_as_printed_in_an_empty_folder(page, tmp_path, monkeypatch, capsys):
    """A block of text straight after a block of Python is what that prints."""
    pytest.importorskip("iris_sample_data")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, printed in re.findall(
        r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?", PAGES[page], re.MULTILINE | re.DOTALL
    ):
        exec(code, names)
        said = capsys.readouterr().out
        assert not printed or said == printed
    for line in commands(page):
        assert main([*shlex.split(line)[1:], "--debug"]) == 0
    pyplot.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if links(p)])
def test_the_links_lead_somewhere(page):
    for target, anchor in links(page):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
