"""Install the Python libraries that Wheelbeat needs and this Python lacks, beside a ROS 2.

ROS 2's compiled messages work only with the NumPy that they were built against, and an ordinary
`pip install wfdb` would replace it. Here pip must find versions that suit what is installed.
Arguments go to `pip install`, as in `python3 scripts/install_dependencies.py --user`.
"""

import ast
import importlib.metadata
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# NumPy, and the libraries that the system may have compiled against it.
KEPT = ("numpy", "scipy", "pandas", "matplotlib")


def dependencies() -> list[str]:
    """Those of pyproject.toml. Python 3.10 has no TOML parser, but the list is also Python."""
    text = (ROOT / "pyproject.toml").read_text("utf-8")
    (listed,) = re.findall(r"^dependencies = (\[.*?^\])", text, re.MULTILINE | re.DOTALL)
    return list(ast.literal_eval(listed))


def constraints() -> list[str]:
    """Lines for pip that keep the installed versions of `KEPT`."""
    versions = {}
    for name in KEPT:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    lines = [f"{name}=={version}" for name, version in versions.items()]
    # With NumPy 1, pip may have to take a wfdb that predates pandas 3.
    return [*lines, "pandas<3"] if versions.get("numpy", "").startswith("1.") else lines


def install(arguments: Sequence[str]) -> int:
    """Run pip, and return its exit status."""
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as file:
        file.write("\n".join(constraints()))
        file.flush()
        pip = [sys.executable, "-m", "pip", "install", "--constraint", file.name]
        return subprocess.run([*pip, *arguments, *dependencies()]).returncode


if __name__ == "__main__":
    sys.exit(install(sys.argv[1:]))
