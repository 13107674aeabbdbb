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
from collections.abc import Callable, Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
REQUIREMENTS = ROOT / "requirements"
LOG = ROOT / "log" / "make-build.log"
OUTPUTS = (ROOT / "build", ROOT / "install")
WHEEL_PYTHONS = ((3, 10), (3, 11), (3, 12), (3, 13))
# What colcon must see again when it changes; the Python sources themselves are linked.
BUILD_INPUTS = ("package.xml", "setup.py", "setup.cfg", "CMakeLists.txt", "msg/*.msg", "srv/*.srv")


def sourced_ros() -> str | None:
    """Where the sourced ROS 2 keeps rclpy, if there is one."""
    spec = importlib.util.find_spec("rclpy") if os.environ.get("AMENT_PREFIX_PATH") else None
    if spec is None or spec.origin is None or VENV in Path(spec.origin).parents:
        return None
    return spec.origin


def check_prerequisites(use_wheels: bool) -> None:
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


def run(what: str, *command: str | Path) -> None:
    """Run a step with its output in the log, which is shown only if the step fails."""
    print(f"{what} ...", flush=True)
    with LOG.open("w") as log:
        result = subprocess.run(command, cwd=ROOT, stdout=log, stderr=subprocess.STDOUT)
    if result.returncode:
        print("\n".join(LOG.read_text(errors="replace").splitlines()[-30:]), file=sys.stderr)
        sys.exit(f"{what} failed; all of its output is in {LOG}.")


def fingerprint(files: Iterable[Path], names: Iterable[object] = ()) -> str:
    digest = hashlib.sha256(repr(sorted(map(str, names))).encode())
    for path in sorted(files):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def is_current(stamp: Path, value: str) -> bool:
    return stamp.exists() and stamp.read_text() == value


def once(name: str, inputs: Iterable[Path], step: Callable[[], None]) -> None:
    """Take a step unless it has been taken with the same input files."""
    stamp, wanted = VENV / f"{name}.stamp", fingerprint(inputs)
    if not is_current(stamp, wanted):
        step()
        stamp.write_text(wanted)


def make_venv(ros: str | None, lock: Path) -> None:
    origin = fingerprint([], [ros or lock.name, sys.version, ROOT])
    if not is_current(VENV / "origin.stamp", origin):
        for folder in (VENV, *OUTPUTS):
            shutil.rmtree(folder, ignore_errors=True)
        options = ["--system-site-packages"] if ros else []
        run("Making .venv", sys.executable, "-m", "venv", *options, VENV)
        (VENV / "origin.stamp").write_text(origin)


def install_locked(what: str, lock: Path, venv: Path = VENV) -> None:
    pip = (venv / "bin" / "python", "-m", "pip", "install", "--no-compile", "--no-deps")
    run(what, *pip, "--require-hashes", "-r", lock)


def install_wheels(lock: Path) -> None:
    install_locked("Installing the ROS 2 wheels and the libraries", lock)
    repair_wheels(VENV)


def repair_wheels(prefix: Path) -> None:
    """The wheels' CMake exports name the Python headers of the machine that built them."""
    foreign_headers = re.compile(r'"[^"\n$]*/include/python3\.\d+[^"\n]*"')
    for export in (prefix / "share").rglob("*Export*.cmake"):
        export.write_text(foreign_headers.sub('""', export.read_text()))


def install_beside_ros(what: str, *more: str | Path) -> None:
    script = ROOT / "scripts" / "install_dependencies.py"
    run(what, VENV / "bin" / "python", script, "--no-compile", *more)


def install_libraries() -> None:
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
    install_locked("Installing the linters", without_ros, venv)
    for name in ("mypy", "ruff"):
        (VENV / "bin" / name).unlink(missing_ok=True)
        (VENV / "bin" / name).symlink_to(venv / "bin" / name)


def install(ros: str | None, lock: Path, with_tools: bool) -> None:
    tools, tools_lock = REQUIREMENTS / "tools.in", REQUIREMENTS / "tools.lock"
    if ros:
        once("packages", [ROOT / "pyproject.toml"], install_libraries)
    else:
        once("packages", [lock], lambda: install_wheels(lock))
    if with_tools and ros:
        once("tools", [tools], lambda: install_beside_ros("Installing the test tools", "-r", tools))
        once("linters", [lock, tools_lock], lambda: install_linters(lock))
    elif with_tools:
        once("tools", [tools_lock], lambda: install_locked("Installing the tools", tools_lock))


def build() -> None:
    packages = [ROOT / "launch", *(ROOT / "src").iterdir()]
    inputs = [path for package in packages for name in BUILD_INPUTS for path in package.glob(name)]
    installed = [path for path in (ROOT / "launch").rglob("*.*") if path.suffix != ".pyc"]
    wanted = fingerprint(inputs, installed)
    stamp = ROOT / "install" / "build.stamp"
    if is_current(stamp, wanted):
        return
    run(
        "Building the workspace",
        *(ROOT / "scripts" / "with-ros", "--underlay", "python", "-m", "colcon", "build"),
        *("--symlink-install", "--base-paths", "src", "launch"),
        *("--cmake-args", "--no-warn-unused-cli", "-DBUILD_TESTING=OFF"),
        f"-DPython3_EXECUTABLE={VENV / 'bin' / 'python'}",
    )
    stamp.write_text(wanted)


def compile_what_starts() -> None:
    """Where Python writes no bytecode itself, each node and command would compile these anew."""
    packages = next(VENV.glob("lib/python*/site-packages"))
    for folder in (ROOT / "src", packages / "numpy", packages / "rclpy"):
        compileall.compile_dir(folder, rx=re.compile("/tests/"), quiet=2)


def main() -> None:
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
        compile_what_starts()


if __name__ == "__main__":
    main()
