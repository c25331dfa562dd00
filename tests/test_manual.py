"""The manual's code runs, and its links and names exist."""

import re
import shlex
from pathlib import Path

import pytest

import ridethrough as rt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)


def test_the_readmes_commands_succeed(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [line for block in blocks("sh") for line in block.splitlines() if line.startswith("ridethrough")]
    assert [cli(*shlex.split(line)[1:]).status for line in lines] == [0, 0, 0, 0]
    assert (tmp_path / "out/report.html").exists()
    assert (tmp_path / "firmware/ridethrough.c").exists()


def test_the_readmes_python_converges(capsys):
    (code,) = blocks("python")
    exec(code, {})
    duty, verdict = capsys.readouterr().out.split()
    assert (float(duty) > 0.3, verdict) == (True, "converged")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_names_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / target).exists(), target
    assert set(re.findall(r"\brt\.([a-z_]+|[A-Z][a-z]\w+)\b", text)) <= set(rt.__all__)


def test_the_reference_names_all_that_is_public():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert set(rt.__all__) <= set(re.findall(r"\brt\.(\w+)", text))
