"""The guides' sessions give the output that they show, and the manual's links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def without_figures(text):
    """Another processor or library may move a last digit."""
    return re.sub(r" *[0-9][0-9.]*", "#", text)


@pytest.mark.parametrize("guide", ["heart", "machine", "eeg", "microcontroller"])
def test_a_guide_shows_what_its_commands_print(guide, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / f"docs/guides/{guide}.md").read_text()
    steps = "".join(re.findall(r"```console\n(.*?)```", text, re.DOTALL)).split("$ ")[1:]
    assert len(steps) >= 3
    for step in steps:
        line, *shown = step.splitlines()
        if not line.startswith("phasewatch "):
            subprocess.run(line, shell=True, check=True)
            continue
        status, output, errors = command(*shlex.split(line)[1:])
        printed = without_figures(output + errors).splitlines()
        assert status == 0
        assert [one for one in shown if without_figures(one) not in ["...", *printed]] == []
        if "..." not in shown:
            assert len(printed) == len(shown)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_the_guides_and_operating_pages_stay_short():
    listed = (ROOT / "README.md").read_text().partition("## Guides")[2].partition("## Reference")[0]
    pages = set(re.findall(r"\]\((.*?)\)", listed))
    assert len(pages) >= 12
    assert sum(len((ROOT / page).read_text().split()) for page in pages) < 10_000


def test_the_card_has_every_alarm_that_the_page_can_name():
    script = (ROOT / "edge/phasewatch_edge/bedside/web/banner.js").read_text()
    names = re.findall(r'"(.*)"', script.partition("const NAMES")[2].partition("}")[0])
    assert len(names) >= 10
    assert [name for name in names if name not in (ROOT / "docs/card.md").read_text()] == []
