"""The manual's links lead somewhere, and its commands work."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from support import WHEELBEAT, wait_for
from wheelbeat import cli

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*/*.md"))]
# test_study.py runs that guide, and checks its results too.
GUIDES = [p for p in PAGES if p.parent.name not in ("methods", "reference") and p.stem != "study"]

CODE_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
LOOP_OR_LINE = re.compile(r"^for .*?^done$|\S[^\n]*", re.DOTALL | re.MULTILINE)
# Any command that matches none of these is run.
CANNOT_RUN = {
    "installs": r"^(make|pip|PIP_\w+=|rosdep|colcon|source|scripts/with-ros bash)",
    "administers the computer": r"^(sudo|journalctl) ",
    "needs an upstream tool": r"^(scripts/with-ros )?(ros2|rviz2|plotjuggler|rerun) |\.rviz",
    "needs hardware": r"^wheelbeat (doctor|run) |\.mp4",
    "needs a download": r"mpd-df|UnoViS",
}


def name_of(page):
    return page.name


def prose_of(page):
    return CODE_BLOCK.sub("", page.read_text())


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    """The file and the anchor of each link and image that stays in the repository."""
    for target in re.findall(r'(?:\]\(|src=")([^)"]+)', prose_of(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def commands_of(page):
    return [
        command
        for language, block in CODE_BLOCK.findall(page.read_text())
        if language in ("sh", "bash")
        for command in LOOP_OR_LINE.findall(block.replace("\\\n", " "))
    ]


def runnable_commands_of(page):
    return [c for c in commands_of(page) if not any(re.search(p, c) for p in CANNOT_RUN.values())]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_link_or_image_is_dead(page):
    dead = [
        (path, anchor)
        for path, anchor in links_of(page)
        if not path.exists() or (anchor and anchor not in anchors_of(path))
    ]
    assert dead == []


def test_the_readme_leads_to_every_page_and_picture():
    from_readme = {path for path, _ in links_of(ROOT / "README.md")}
    linked = {path for page in PAGES if page in from_readme for path, _ in links_of(page)}
    linked |= from_readme | {path for page in PAGES if page in linked for path, _ in links_of(page)}
    assert set(ROOT.glob("docs/*/*")) - linked == set()


def test_every_wheelbeat_command_parses():
    commands = [c for page in PAGES for c in commands_of(page) if c.startswith("wheelbeat ")]
    assert commands
    for command in commands:
        cli.parse(shlex.split(command, comments=True)[1:])


@pytest.fixture(scope="module")
def own_recordings(tmp_path_factory):
    """What the guides expect a reader to have: a drive's tables, and a folder of bags."""
    folder = tmp_path_factory.mktemp("recordings")
    for options in (["--out", "drive"], ["--out", "runs/lap1", "--bag"]):
        subprocess.run(
            [*WHEELBEAT, "simulate", "--duration", "30", *options], cwd=folder, check=True
        )
    shutil.copy(ROOT / "test/formats/v1/journal.jsonl", folder / "runs")
    shutil.copytree(folder / "drive", folder / "RUN")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in GUIDES if runnable_commands_of(p)], ids=name_of)
def test_a_pages_commands_run_in_order(page, own_recordings, ros_domain, start, tmp_path):
    folder = tmp_path / "reader"
    made_by_page = re.findall(r"simulate --out (\w+)", page.read_text())
    shutil.copytree(own_recordings, folder, ignore=shutil.ignore_patterns(*made_by_page))
    for command in runnable_commands_of(page):
        if command.startswith("wheelbeat demo"):
            command += " --set duration_s=15"  # in place of three minutes of real time
        process = start("bash", "-ec", command, cwd=folder)
        if command.startswith("wheelbeat simulate") and "--out" not in command:
            wait_for(lambda p=process: "wheelbeat run" in p.output, "the simulator's ports")
            assert process.interrupt() == 0, command
        else:
            assert process.wait(timeout_s=600) == 0, command
        for promised in re.findall(r"--out (\w[\w.]*)(?:\s|$)", command):
            assert (folder / promised).exists(), command

    for promised in re.findall(r"results/[\w/]+\.html", page.read_text()):
        assert (folder / promised).exists()
    if "results/drive/report.html" in page.read_text():  # a first example shows both verdicts
        states = pd.read_csv(folder / "results/drive/driver_state.csv")["state"]
        assert {"awake", "drowsy"} <= set(states)
