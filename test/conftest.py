"""Fixtures for every test: real recordings, a private ROS domain, and child processes."""

import os
import signal
import socket
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

# `colcon test` puts only a package's own dependencies on the path, and tests use the whole product.
SOURCES = [str(path.parent) for path in Path(__file__).parents[1].glob("src/*/setup.py")]
sys.path[:0] = [str(Path(__file__).parents[1]), str(Path(__file__).with_name("helpers")), *SOURCES]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [*SOURCES, os.environ.get("PYTHONPATH")]))

from ecg_common.process import use_one_thread  # noqa: E402

use_one_thread()
# A shell starts a background job with Ctrl-C ignored, and every child would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

import pytest  # noqa: E402

pytest.register_assert_rewrite("bag_making", "cars", "heart_runs", "launching", "recorded")
pytest_plugins = ["bag_fixtures", "board_fixtures", "browser_fixtures", "graph_fixtures"]

from support import Process, require  # noqa: E402

TOOLS = ("axe_playwright_python", "edfio", "hypothesis", "neurokit2", "playwright", "sleepecg")
CAMERA_LIBRARIES = ("av", "mediapipe")


class MissingTool:
    """Python asks this finder last, so a test that needs an absent tool skips with the reason."""

    def find_spec(self, name, path, target=None):
        if name in (*TOOLS, *CAMERA_LIBRARIES):
            require(False, f"{name} isn't installed: `make tools` brings it")


sys.meta_path.append(MissingTool())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"ros_domain", "module_domain"} & set(item.fixturenames):
            item.add_marker("graph")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("WHEELBEAT_DATA", "")
    require(folder and Path(folder).is_dir(), "WHEELBEAT_DATA doesn't name the recordings' folder")
    return Path(folder)


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keep tests away from the user's driver profiles and ROS logs."""
    home = tmp_path_factory.getbasetemp() / "home" / os.urandom(4).hex()
    for name in ("XDG_DATA_HOME", "XDG_STATE_HOME", "ROS_HOME"):
        monkeypatch.setenv(name, str(home / name.lower()))


@pytest.fixture
def ros_domain(monkeypatch):
    """A ROS domain on loopback that no other test is using, for this process and its children."""
    with _own_domain(monkeypatch) as domain:
        yield domain


@pytest.fixture(scope="module")
def module_domain():
    """The same, for a graph that a module's tests share."""
    with pytest.MonkeyPatch.context() as monkeypatch, _own_domain(monkeypatch) as domain:
        yield domain


@contextmanager
def _own_domain(monkeypatch):
    pytest.importorskip("ecg_msgs.msg", reason="needs the built workspace: use scripts/with-ros")
    with socket.socket(socket.AF_UNIX) as claim:
        domain = next(number for number in range(20, 90) if _claim(claim, number))
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        if os.environ.get("ROS_DISTRO") == "humble":
            monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
        monkeypatch.setenv("ROS_PYTHON_CHECK_FIELDS", "1")
        yield domain


def _claim(claim, domain):
    try:
        claim.bind(f"\0wheelbeat-test-domain-{domain}")
    except OSError:
        return False
    return True


@pytest.fixture
def probe(ros_domain):
    """A real node in this process, in the default namespace, that sends and collects records."""
    from ros_probe import running_probe

    with running_probe() as node:
        yield node


@pytest.fixture
def start(tmp_path):
    """Start a command. Whatever is left of it is killed when the test ends."""
    with ExitStack() as stack:

        def start(*command, **options):
            log = tmp_path / f"process-{os.urandom(4).hex()}.log"
            return stack.enter_context(Process(command, log, **options))

        yield start


@pytest.fixture
def start_node(start, ros_domain):
    """Start a node of the graph as its own process, as a launch file would."""
    from ros_probe import node_command

    return lambda name, **parameters: start(*node_command(name, parameters))
