"""Each way of installing runs the main job away from the checkout. `make test-installs` runs these.

They install what is committed, and need the package index.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = [pytest.mark.installs, pytest.mark.timeout(1800)]


def run(*command, cwd, **changes):
    """Run a command that can see neither this workspace nor its sources."""
    hidden = ("PYTHONPATH", "COLCON_PREFIX_PATH")
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    for name in ("PATH", "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH", *hidden):
        kept = [p for p in os.environ.get(name, "").split(":") if not is_of_this_build(p)]
        env[name] = ":".join(filter(None, kept))
    result = subprocess.run(command, cwd=cwd, env=env | changes, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def is_of_this_build(path):
    return any(Path(path).is_relative_to(ROOT / name) for name in ("install", "build", "src"))


def install_and_analyse(tmp_path, requirement):
    def without_ros(program, *arguments):
        command = (tmp_path / "venv" / "bin" / program, *arguments)
        return run(*command, cwd=tmp_path, PYTHONPATH="", AMENT_PREFIX_PATH="")

    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    without_ros("pip", "install", "--no-compile", requirement)
    without_ros("wheelbeat", "simulate", "--out", "drive", "--bag", "--duration", "120")
    without_ros("wheelbeat", "analyze", "drive", "--out", "results")
    assert_analysed(tmp_path / "results")
    three_lines = (
        "import wheelbeat\n"
        "ecg = wheelbeat.simulate(120).ecg['ecg'].to_numpy()\n"
        "print(len(wheelbeat.find_beats(ecg, 500)))"
    )
    rows = (tmp_path / "results" / "drive" / "beats.csv").read_text().splitlines()
    assert int(without_ros("python", "-c", three_lines)) == len(rows) - 1
    return without_ros


def assert_analysed(folder):
    (report,) = folder.rglob("report.html")
    assert "uPlot" in report.read_text()
    assert len(report.with_name("beats.csv").read_text().splitlines()) > 15


def test_a_wheel_with_the_camera(tmp_path, data):
    run("git", "clone", ROOT, "clone", cwd=tmp_path)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "./clone", cwd=tmp_path)
    shutil.rmtree(tmp_path / "clone")
    (wheel,) = tmp_path.glob("wheelbeat-*.whl")
    without_ros = install_and_analyse(tmp_path, f"{wheel}[camera]")
    without_ros("wheelbeat", "analyze", data / "blinks" / "000003M_FBN.avi", "--out", "eyes")
    (blinks,) = tmp_path.glob("eyes/*/blinks.csv")
    assert len(blinks.read_text().splitlines()) == 1 + 4


def test_a_git_url(tmp_path):
    install_and_analyse(tmp_path, f"git+{ROOT.as_uri()}")


def test_colcon_in_another_workspace(tmp_path, ros_domain):
    run("git", "clone", ROOT, "src/wheelbeat", cwd=tmp_path)
    python = f"-DPython3_EXECUTABLE={sys.executable}"
    run(sys.executable, "-m", "colcon", "build", "--cmake-args", python, cwd=tmp_path)
    for name in ("src", "build"):
        shutil.rmtree(tmp_path / name)
    demo = "source install/setup.bash && which wheelbeat && wheelbeat demo --set duration_s=25"
    output = run("bash", "-c", demo, cwd=tmp_path)
    assert output.startswith(str(tmp_path))
    assert_analysed(tmp_path / "runs")
