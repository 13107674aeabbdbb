"""Make the private venv and build the workspace with colcon. `make build` runs this.

With a ROS 2 sourced, the venv sees the system's packages and adds only tools. Without one, it
holds ROS 2 itself, from locked wheels. Each step is skipped while its inputs are unchanged.
"""

import compileall
import fcntl
import hashlib
import importlib.metadata
import importlib.util
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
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


def pip_install(what: str, *arguments: str | Path) -> None:
    run(what, VENV / "bin" / "python", "-m", "pip", "install", "--no-compile", *arguments)


def install_wheels(lock: Path) -> None:
    pip_install("Installing the ROS 2 wheels and tools", "--require-hashes", "-r", lock)
    # The wheels' CMake exports name the Python headers of the machine that built them.
    foreign_headers = re.compile(r'"[^"\n$]*/include/python3\.\d+[^"\n]*"')
    for export in (VENV / "share").rglob("*Export*.cmake"):
        export.write_text(foreign_headers.sub('""', export.read_text()))


def install_tools() -> None:
    # ROS 2's compiled messages work only with the NumPy that they were built against.
    pip_install(
        "Installing the tools",
        f"numpy=={importlib.metadata.version('numpy')}",
        *("-r", ROOT / "requirements" / "tools.in"),
        ROOT,
    )
    # That brought Wheelbeat's dependencies; Wheelbeat itself comes from colcon.
    run("Tidying up", VENV / "bin" / "python", "-m", "pip", "uninstall", "-y", "wheelbeat")


def make_venv(ros: str | None, lock: Path) -> None:
    origin = fingerprint([], [ros or lock.name, sys.version, ROOT])
    if not is_current(VENV / "origin.stamp", origin):
        for folder in (VENV, *OUTPUTS):
            shutil.rmtree(folder, ignore_errors=True)
        options = ["--system-site-packages"] if ros else []
        run("Making .venv", sys.executable, "-m", "venv", *options, VENV)
        (VENV / "origin.stamp").write_text(origin)

    wanted = fingerprint(
        [ROOT / "pyproject.toml", ROOT / "requirements" / "tools.in"] if ros else [lock]
    )
    if not is_current(VENV / "packages.stamp", wanted):
        if ros:
            install_tools()
        else:
            install_wheels(lock)
        (VENV / "packages.stamp").write_text(wanted)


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
    ros = sourced_ros()
    lock = ROOT / "requirements" / f"{os.environ.get('ROS_WHEELS') or 'jazzy'}.lock"
    if not lock.exists():
        sys.exit(f"ROS_WHEELS must be jazzy or kilted: there is no {lock}.")
    check_prerequisites(use_wheels=ros is None)
    LOG.parent.mkdir(exist_ok=True)
    with LOG.with_suffix(".lock").open("w") as guard:
        fcntl.flock(guard, fcntl.LOCK_EX)  # two builds at once would corrupt each other
        make_venv(ros, lock)
        build()
        compile_what_starts()


if __name__ == "__main__":
    main()
