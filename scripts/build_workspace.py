"""Make the private venv and build the workspace with colcon. `make build` runs this.

With a ROS 2 sourced, the venv sees the system's packages and adds only what is missing. Without
one, it holds ROS 2 itself, from locked wheels. Each step is skipped while its inputs are unchanged.
"""

import argparse
import compileall
import fcntl
import hashlib
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
REQUIREMENTS = ROOT / "requirements"
LOG = ROOT / "log" / "make-build.log"
OUTPUTS = (ROOT / "build", ROOT / "install")
WHEEL_PYTHONS = ((3, 10), (3, 11), (3, 12), (3, 13))
# What colcon must see again when it changes; the Python sources themselves are linked.
BUILD_INPUTS = ("package.xml", "setup.py", "setup.cfg", "CMakeLists.txt", "msg/*.msg", "srv/*.srv")
RUNNING_IMPORTS = (
    *("numpy.random", "numpy.ma", "scipy.signal", "scipy.stats", "scipy.interpolate", "pandas"),
    *("rclpy.node", "rclpy.executors", "ecg_msgs.msg", "sensor_msgs.msg", "visualization_msgs.msg"),
    *("aiohttp.web", "jinja2", "mcap.reader", "rosbags.typesys", "PIL.Image", "yaml", "av"),
)
TESTING_IMPORTS = (
    *("matplotlib.pyplot", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_svg"),
    *("matplotlib.backends.backend_pdf", "rosbags.rosbag2", "wfdb", "openpyxl", "can", "cantools"),
    *("chardet", "paho.mqtt.client", "pytest", "xdist.plugin", "hypothesis.strategies", "edfio"),
    *("playwright.sync_api", "neurokit2", "sleepecg"),
)
_IMPORT_EACH = """
import contextlib, importlib, sys
for name in sys.argv[1:]:
    with contextlib.suppress(ImportError):
        importlib.import_module(name)
"""


def sourced_ros() -> str | None:
    """Where the sourced ROS 2 keeps rclpy, if there is one."""
    spec = importlib.util.find_spec("rclpy") if os.environ.get("AMENT_PREFIX_PATH") else None
    if spec is None or spec.origin is None or VENV in Path(spec.origin).parents:
        return None
    return spec.origin


def check_prerequisites(use_wheels: bool) -> None:
    """Exit with one line if this computer lacks something that the build needs."""
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    if not shutil.which(os.environ.get("CXX", "c++").split()[0]):
        sys.exit("No C++ compiler: install one, e.g. `sudo apt install g++`.")
    if importlib.util.find_spec("ensurepip") is None:
        sys.exit(f"Python can't make a venv: `sudo apt install {python}-venv`.")
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        sys.exit(f"Python's headers are missing: `sudo apt install {python}-dev`.")
    if use_wheels and (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        sys.exit("The ROS 2 wheels are for x86-64 Linux only: install ROS 2 and source it.")
    if use_wheels and sys.version_info[:2] not in WHEEL_PYTHONS:
        sys.exit("The ROS 2 wheels need Python 3.10 to 3.13: install one, and set PYTHON to it.")


def attempt(what: str, *command: str | Path, log: Path = LOG) -> bool:
    """Run a step with its output in a log, and return whether it succeeded."""
    print(f"{what} ...", flush=True)
    with log.open("w") as file:
        return not subprocess.run(command, cwd=ROOT, stdout=file, stderr=file).returncode


def run(what: str, *command: str | Path) -> None:
    """Run a step that the build needs. Its output is shown only if it fails."""
    if not attempt(what, *command):
        print("\n".join(LOG.read_text(errors="replace").splitlines()[-30:]), file=sys.stderr)
        sys.exit(f"{what} failed; all of its output is in {LOG}.")


def fingerprint(files: Iterable[Path], names: Iterable[object] = ()) -> str:
    """A hash of the files' contents and of the names."""
    digest = hashlib.sha256(repr(sorted(map(str, names))).encode())
    for path in sorted(files):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def is_current(stamp: Path, value: str) -> bool:
    """Whether a stamp file says that its step was last taken with this fingerprint."""
    return stamp.exists() and stamp.read_text() == value


def once(name: str, inputs: Iterable[Path], step: Callable[[], None]) -> None:
    """Take a step unless it has been taken with the same input files."""
    stamp, wanted = VENV / f"{name}.stamp", fingerprint(inputs)
    if not is_current(stamp, wanted):
        step()
        stamp.write_text(wanted)


def make_venv(ros: str | None, lock: Path) -> None:
    """Start afresh if the venv was made for another ROS 2, Python or folder."""
    origin = fingerprint([], [ros or lock.name, sys.version, ROOT])
    if not is_current(VENV / "origin.stamp", origin):
        for folder in (VENV, *OUTPUTS):
            shutil.rmtree(folder, ignore_errors=True)
        options = ["--system-site-packages"] if ros else []
        run("Making .venv", sys.executable, "-m", "venv", *options, VENV)
        (VENV / "origin.stamp").write_text(origin)


def pip_install(lock: Path, venv: Path = VENV) -> list[str | Path]:
    """The command that installs exactly what a lock file lists."""
    pip: list[str | Path] = [venv / "bin" / "python", "-m", "pip", "install"]
    return [*pip, "--no-compile", "--no-deps", "--require-hashes", "-r", lock]


def install_camera() -> None:
    """The camera is optional. If its libraries can't be had, the next build tries again."""
    lock, log = REQUIREMENTS / "camera.lock", LOG.with_name("camera.log")
    stamp, wanted = VENV / "camera.stamp", fingerprint([lock])
    if is_current(stamp, wanted):
        return
    if attempt("Installing the face model", *pip_install(lock), "--only-binary", ":all:", log=log):
        stamp.write_text(wanted)
    else:
        print(f"Everything but the camera will work. {log} says why its libraries are missing.")


def install_wheels(lock: Path) -> None:
    """Install ROS 2 and the libraries from a lock file."""
    run("Installing the ROS 2 wheels and the libraries", *pip_install(lock))
    repair_wheels(VENV)


def repair_wheels(prefix: Path) -> None:
    """The wheels' CMake exports name the Python headers of the machine that built them."""
    foreign_headers = re.compile(r'"[^"\n$]*/include/python3\.\d+[^"\n]*"')
    for export in (prefix / "share").rglob("*Export*.cmake"):
        export.write_text(foreign_headers.sub('""', export.read_text()))


def install_beside_ros(what: str, *more: str | Path) -> None:
    """Install what the system lacks, in versions that suit its NumPy."""
    script = ROOT / "scripts" / "install_dependencies.py"
    run(what, VENV / "bin" / "python", script, "--no-compile", *more)


def install_libraries() -> None:
    """Install Wheelbeat's libraries beside a sourced ROS 2, and colcon if that is missing."""
    can_build = shutil.which("cmake") and importlib.util.find_spec("colcon_ros")
    build_tools: list[str | Path] = [] if can_build else ["-r", REQUIREMENTS / "build.in"]
    install_beside_ros("Installing the libraries that the system lacks", *build_tools)


def install_linters(lock: Path) -> None:
    """In a venv of their own: mypy's verdict depends on the libraries' versions, so lock those."""
    venv = VENV / "lint"
    run("Making a venv for the linters", sys.executable, "-m", "venv", venv)
    entries = re.split(r"\n(?=\S)", lock.read_text() + (REQUIREMENTS / "tools.lock").read_text())
    without_ros = venv / "requirements.lock"
    without_ros.write_text("\n".join(e for e in entries if not e.startswith(("ros-", "cmake"))))
    run("Installing the linters", *pip_install(without_ros, venv))
    for name in ("mypy", "ruff"):
        (VENV / "bin" / name).unlink(missing_ok=True)
        (VENV / "bin" / name).symlink_to(venv / "bin" / name)


def install(ros: str | None, lock: Path, with_tools: bool) -> None:
    """Take each step of the installation whose inputs have changed."""
    tools, tools_lock = REQUIREMENTS / "tools.in", REQUIREMENTS / "tools.lock"
    if ros:
        once("packages", [ROOT / "pyproject.toml"], install_libraries)
    else:
        once("packages", [lock], lambda: install_wheels(lock))
    install_camera()
    if with_tools and ros:
        once("tools", [tools], lambda: install_beside_ros("Installing the test tools", "-r", tools))
        once("linters", [lock, tools_lock], lambda: install_linters(lock))
    elif with_tools:
        once("tools", [tools_lock], lambda: run("Installing the tools", *pip_install(tools_lock)))


def remove_stale_packages(names: Collection[str]) -> None:
    """colcon would go on offering what it built of a package that the sources no longer have."""
    for output in OUTPUTS:
        for folder in output.glob("*/"):
            is_package = any(folder.glob("colcon_build.rc")) or any(
                folder.glob("share/colcon-core")
            )
            if is_package and folder.name not in names:
                shutil.rmtree(folder)


def build() -> None:
    """Run colcon, unless nothing that it reads has changed."""
    packages = [ROOT / "launch", *(ROOT / "src").iterdir()]
    inputs = [path for package in packages for name in BUILD_INPUTS for path in package.glob(name)]
    installed = [path for path in (ROOT / "launch").rglob("*.*") if path.suffix != ".pyc"]
    wanted = fingerprint(inputs, installed)
    stamp = ROOT / "install" / "build.stamp"
    if is_current(stamp, wanted):
        return
    remove_stale_packages({"ecg_bringup", *(path.parent.name for path in inputs)})
    run(
        "Building the workspace",
        *(ROOT / "scripts" / "with-ros", "--underlay", "python", "-m", "colcon", "build"),
        *("--symlink-install", "--base-paths", "src", "launch"),
        *("--cmake-args", "--no-warn-unused-cli", "-DBUILD_TESTING=OFF"),
        f"-DPython3_EXECUTABLE={VENV / 'bin' / 'python'}",
    )
    stamp.write_text(wanted)


def compile_imports(with_tools: bool) -> None:
    """Write bytecode for our sources, and for the libraries that every node or many tests import.

    Where PYTHONDONTWRITEBYTECODE is set, each process would otherwise compile them anew. Importing
    a library compiles only what is used of it, which is a fraction of its files.
    """
    for folder in ("src", "launch", *(("test/helpers", "benchmarks") if with_tools else ())):
        compileall.compile_dir(ROOT / folder, quiet=2)
    modules = [*RUNNING_IMPORTS, *(TESTING_IMPORTS if with_tools else ())]
    installed = [*VENV.glob("packages.stamp"), *VENV.glob("tools.stamp")]
    stamp, wanted = VENV / "bytecode.stamp", fingerprint(installed, modules)
    if not is_current(stamp, wanted):
        python = ("env", "PYTHONDONTWRITEBYTECODE=", ROOT / "scripts" / "with-ros", "python")
        attempt("Compiling the libraries", *python, "-c", _IMPORT_EACH, *modules)
        stamp.write_text(wanted)


def main() -> None:
    """Set up and build."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tools", action="store_true", help="add what tests and linting need")
    arguments = parser.parse_args()
    ros = sourced_ros()
    lock = REQUIREMENTS / f"{os.environ.get('ROS_WHEELS') or 'jazzy'}.lock"
    if not lock.exists():
        sys.exit(f"ROS_WHEELS must be jazzy or kilted: there is no {lock}.")
    check_prerequisites(use_wheels=ros is None)
    LOG.parent.mkdir(exist_ok=True)
    with LOG.with_suffix(".lock").open("w") as guard:
        fcntl.flock(guard, fcntl.LOCK_EX)  # two builds at once would corrupt each other
        make_venv(ros, lock)
        install(ros, lock, arguments.tools)
        build()
        compile_imports(arguments.tools)


if __name__ == "__main__":
    main()
