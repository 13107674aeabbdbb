"""Building and running on stand-ins for Ubuntu with ROS 2 from apt: `make test-stand-ins`.

They install what is committed, and need the package index and micromamba.
"""

import shutil

import pytest
from stand_in import PYTHONS, ROOT, StandIn

from recorded import bags_in
from support import require

pytestmark = [pytest.mark.installs, pytest.mark.timeout(3000)]
WHERE = "import numpy, scipy; print(numpy.__file__, scipy.__file__)"


@pytest.mark.parametrize("release", PYTHONS)
def test_the_main_job(release, tmp_path, ros_domain, data):
    require(micromamba := shutil.which("micromamba"), "micromamba isn't installed")
    ubuntu, clone = StandIn(release, tmp_path), tmp_path / "wheelbeat"
    ubuntu.install(micromamba)
    systems_own = ubuntu.run("python3", "-m", "pip", "freeze")
    ubuntu.run("git", "clone", ROOT, clone)

    def with_ros(*command):
        return ubuntu.run(clone / "scripts" / "with-ros", *command, cwd=tmp_path)

    ubuntu.run("make", "build", cwd=clone)
    assert with_ros("python", "-c", WHERE) == ubuntu.run("python3", "-c", WHERE)
    assert not {"mypy", "ruff", "playwright"} & {path.name for path in clone.glob(".venv/bin/*")}

    with_ros("wheelbeat", "demo", "--set", "duration_s=40", "--out", "runs")
    (report,) = tmp_path.glob("runs/*/*/report.html")
    assert len(report.with_name("beats.csv").read_text().splitlines()) > 30
    (bag,) = bags_in(tmp_path / "runs")
    replayed = with_ros("python", clone / "test" / "installs" / "replay.py", bag, ubuntu.python)
    assert int(replayed.splitlines()[-1]) > 30

    with_ros("wheelbeat", "analyze", data / "blinks" / "000003M_FBN.avi", "--out", "eyes")
    (blinks,) = tmp_path.glob("eyes/*/blinks.csv")
    assert len(blinks.read_text().splitlines()) == 1 + 4

    # The recipe for a workspace of one's own, and the plain install, with this release's pip.
    ubuntu.run("python3", "-m", "venv", "--system-site-packages", tmp_path / "desk")
    desk = tmp_path / "desk" / "bin"
    ubuntu.run(desk / "python", clone / "scripts" / "install_dependencies.py", "--no-compile")
    ubuntu.run(desk / "pip", "install", "--no-compile", clone)
    assert ubuntu.run(desk / "python", "-c", WHERE) == ubuntu.run("python3", "-c", WHERE)
    ubuntu.run(desk / "wheelbeat", "analyze", bag, "--out", tmp_path / "out", "--export", "all")
    assert ubuntu.run("python3", "-m", "pip", "freeze") == systems_own

    colcon = (clone / "scripts" / "with-ros", "python", "-m", "colcon")
    ubuntu.run(*colcon, "test", "--packages-select", "ecg_common", cwd=clone)
    assert " 0 errors, 0 failures" in (summary := ubuntu.run(*colcon, "test-result", cwd=clone))
    assert int(summary.split("Summary: ")[1].split()[0]) > 20
