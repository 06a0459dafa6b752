"""What the manual names is there, and what is there is in the manual."""

import os
import re
import subprocess
import sys

import pytest
from pages import PAGES, ROOT, blocks

FLAG = r"(?<![\w-])--[a-z][a-z0-9-]*[a-z0-9](?![\w*-])"


def help_of(*command):
    return subprocess.check_output([*command, "--help"], text=True)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_pages_and_headings(page):
    page = ROOT / page
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / (name or page.name)).read_text(), re.MULTILINE)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
        ]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in PAGES[1:] if f"]({page})" not in readme] == []


def test_the_manual_and_the_help_have_the_same_flags():
    binary = os.environ["COPYCAST"]
    commands = re.findall(r"^  (\w+)  ", help_of(binary), re.MULTILINE)
    helps = [help_of(binary, command) for command in commands if command != "help"]
    real = {flag for text in helps for flag in re.findall(rf"^ +(?:-\w, )?({FLAG})", text, re.MULTILINE)}
    text = "\n".join((ROOT / page).read_text() for page in PAGES)
    # These have flags of their own.
    text = re.sub(r"(cargo|pip|tar|aws|Zowe|scripts/\S+|\w+\.py) +`?[^`\n]*", "", text)
    named = set(re.findall(FLAG, text))
    assert sorted(named - real) == [], "the manual names flags that no command has"
    assert sorted(real - named) == [], "the manual lacks flags"


@pytest.mark.parametrize("page", PAGES)
def test_scripts_exist_and_take_their_flags(page):
    spans = re.findall(r"`(scripts/[^`]*)`", (ROOT / page).read_text())
    lines = [line for language, code in blocks(page) if language == "sh" for line in code.splitlines()]
    for command in spans + [line for line in lines if line.startswith("scripts/")]:
        script = ROOT / command.split()[0]
        assert script.exists()
        if flags := re.findall(FLAG, command):
            assert set(flags) <= set(re.findall(FLAG, help_of(sys.executable, "-B", script))), command
