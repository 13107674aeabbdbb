"""A stand-in for Ubuntu with ROS 2 from apt.

The "system" is a Python of the release's version, with the release's pip and libraries. ROS 2 lies
apart from it, as in /opt/ros, and is reached only through the environment. It is Jazzy's wheels on
both releases, since Humble has none.
"""

import os
import re
import shutil
import subprocess
from pathlib import Path

from scripts.build_workspace import repair_wheels

ROOT = Path(__file__).resolve().parents[2]
PYTHONS = {"22.04": "3.10", "24.04": "3.12"}
# What the environment may pass on: none of it leads to this workspace.
_PASSED_ON = re.compile(
    r"HOME|LANG|TMPDIR|CI|ROS_(?!DISTRO).*|XDG_.*|PIP_.*|OPENBLAS_.*|.*(CERT|PROXY|CA_).*"
)


class StandIn:
    def __init__(self, release, folder):
        self.system, self.ros = folder / "usr", folder / "opt" / "ros"
        self.python = self.system / "bin" / "python3"
        self.requirements = Path(__file__).with_name(f"ubuntu-{release}.txt")
        self._version = PYTHONS[release]
        self._environment = {k: v for k, v in os.environ.items() if _PASSED_ON.fullmatch(k.upper())}
        self._environment["PATH"] = f"{self.system}/bin:/usr/local/bin:/usr/bin:/bin"

    def install(self, micromamba):
        create = (micromamba, "create", "--yes", "--quiet", "--prefix", self.system)
        self.run(*create, "--channel", "conda-forge", f"python={self._version}", "pip")
        self._install_ros()
        self._pip("install", "--no-compile", "-r", self.requirements)
        self._give_venvs_the_systems_pip()
        self._environment |= {
            "AMENT_PREFIX_PATH": str(self.ros),
            "CMAKE_PREFIX_PATH": str(self.ros),
            "LD_LIBRARY_PATH": str(self.ros / "lib"),
            "PYTHONPATH": str(self.ros / "lib" / f"python{self._version}" / "site-packages"),
        }

    def run(self, *command, cwd=None):
        result = subprocess.run(
            command, cwd=cwd, env=self._environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stdout[-5000:] + result.stderr[-5000:]
        return result.stdout

    def _pip(self, *arguments):
        self.run(self.python, "-m", "pip", *arguments)

    def _install_ros(self):
        entries = re.split(r"\n(?=\S)", (ROOT / "requirements" / "jazzy.lock").read_text())
        lock = self.system / "ros.lock"
        lock.write_text("\n".join(entry for entry in entries if entry.startswith("ros-")))
        self._pip("install", "--no-compile", "--no-deps", "--prefix", self.ros, "-r", lock)
        repair_wheels(self.ros)
        # In a venv, a start-up hook finds the libraries that the wheels bundle. Here none runs.
        for library in self.ros.glob("lib/python*/site-packages/ros_*.libs/*"):
            shutil.copy(library, self.ros / "lib")

    def _give_venvs_the_systems_pip(self):
        """Ubuntu seeds a venv with its own pip and setuptools, and not with Python's."""
        ensurepip = self.system / "lib" / f"python{self._version}" / "ensurepip"
        pinned = dict(re.findall(r"^(pip|setuptools)==(\S+)", self.requirements.read_text(), re.M))
        source = (ensurepip / "__init__.py").read_text()
        for name, version in pinned.items():
            self._pip("download", "--no-deps", "-d", ensurepip / "_bundled", f"{name}=={version}")
            source = re.sub(
                rf'(?<=^_{name.upper()}_VERSION = )".*"', f'"{version}"', source, flags=re.M
            )
        (ensurepip / "__init__.py").unlink()  # it is a hard link into micromamba's cache
        (ensurepip / "__init__.py").write_text(source)
