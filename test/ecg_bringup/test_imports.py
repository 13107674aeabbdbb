"""apt's `ros2 launch` runs under the system's Python, which lacks the libraries of our venv."""

import ast
import subprocess
import sys
from pathlib import Path

from launching import AS_SYSTEM_PYTHON

LAUNCH = Path(__file__).parents[2] / "launch"
NEED_UPSTREAM = ("launch", "launch_ros", "ecg_bringup")


def test_what_launch_files_import_needs_only_numpy_yaml_and_ros(ros_domain):
    statements = [
        ast.unparse(node)
        for path in LAUNCH.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] not in NEED_UPSTREAM
    ]
    statements.append("[node.settings_type() for node in NODES.values()]")
    subprocess.run([sys.executable, "-c", AS_SYSTEM_PYTHON + "\n".join(statements)], check=True)
