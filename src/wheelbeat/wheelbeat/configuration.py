"""The settings of the whole graph, gathered from a bag, parameter files and `--set`."""

import argparse
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ecg_common.errors import UserError
from ecg_common.records import RunInfo
from ecg_common.settings import Settings, Spec, Value, unknown_name
from wheelbeat.graph import NODES, SECOND_BOARD, STAGES

S = TypeVar("S", bound=Settings)

MAX_FILE_BYTES = 1_000_000
ROS_OWN = ("use_sim_time", "qos_overrides")  # parameters that are ROS's business, not ours


class Configuration:
    """Each node's departures from its defaults. A later value replaces an earlier one."""

    def __init__(self) -> None:
        self._values: dict[str, dict[str, Value]] = {node: {} for node in NODES}

    def set(self, name: str, value: object) -> None:
        """Set `node.name` on that node, or a bare name on every node that has it."""
        node, _, bare = name.rpartition(".")
        if node and node not in NODES:
            raise unknown_name("node", node, NODES)
        # The second board differs from the first by its nature, so it shares no bare name.
        candidates = [node] if node else [other for other in NODES if other != SECOND_BOARD]
        owners = [candidate for candidate in candidates if bare in _specs(candidate)]
        if not owners:
            raise unknown_name("setting", bare, (n for c in candidates for n in _specs(c)))
        for owner in owners:
            self._values[owner][bare] = _specs(owner)[bare].check(name, value)

    def read_file(self, path: Path) -> None:
        """Take a ROS 2 parameter file. Namespaces in it are ignored: a node is known by name."""
        try:
            sections = list(_sections(_load_yaml(path)))
            # As in ROS, what is said of one node outranks a wildcard.
            for node, parameters in sorted(sections, key=lambda section: section[0] != ""):
                for name, value in parameters.items():
                    if name not in ROS_OWN:
                        self.set(f"{node}.{name}" if node else str(name), value)
        except UserError as error:
            raise UserError(f"{path}: {error}") from None

    def under_run_info(self, infos: Iterable[RunInfo]) -> "Configuration":
        """A copy that starts from the stages' recorded settings, and keeps its own on top."""
        merged = Configuration()
        for info in infos:
            if info.node in STAGES:
                for name, value in _recorded_settings(info).items():
                    if name in _specs(info.node):  # a later release may have recorded more
                        merged.set(f"{info.node}.{name}", value)
        for node, values in self._values.items():
            merged._values[node].update(values)
        return merged

    def values(self, node: str) -> dict[str, Value]:
        """The node's ROS parameters, checked together."""
        NODES[node].settings_type.from_values(self._values[node])
        return dict(self._values[node])

    def to_yaml(self) -> str:
        """A parameter file that holds these values."""
        import yaml

        sections = {f"/**/{node}": self.values(node) for node in NODES if self._values[node]}
        return yaml.safe_dump({key: {"ros__parameters": value} for key, value in sections.items()})

    def settings(self, kind: type[S]) -> S:
        node = next(name for name, node in NODES.items() if issubclass(kind, node.settings_type))
        return kind.from_values(self._values[node])


def add_setting_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params-file",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="a ROS 2 parameter file, as the launch files take",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a setting, such as detector=histogram or monitor.lateness_s=5",
    )


def from_options(arguments: argparse.Namespace) -> Configuration:
    configuration = Configuration()
    for path in arguments.params_file:
        configuration.read_file(path)
    for assignment in arguments.set:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise UserError(f"--set takes NAME=VALUE, not {assignment!r}")
        configuration.set(name.strip(), value.strip())
    return configuration


def _specs(node: str) -> dict[str, Spec]:
    return NODES[node].settings_type.specs()


def _recorded_settings(info: RunInfo) -> dict[str, Any]:
    try:
        return dict(json.loads(info.settings))
    except (TypeError, ValueError):
        raise UserError(f"run_info from {info.node} holds no readable settings") from None


def _load_yaml(path: Path) -> object:
    import yaml  # most commands start faster without it

    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
        if len(content) > MAX_FILE_BYTES:
            raise UserError("too large for a parameter file, whose limit is 1 MB")
        # Every value stays text until its setting parses it, so a driver named 007 isn't 7.
        return yaml.load(content, yaml.BaseLoader) or {}
    except OSError as error:
        raise UserError(error.strerror) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise UserError("not valid YAML: " + " ".join(str(error).split())) from None


def _sections(
    tree: object, key: str = "", depth: int = 0
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each `ros__parameters` with its node's name, which is empty for a wildcard."""
    if not isinstance(tree, dict) or depth > 8:
        raise UserError(f"expected a node's name and then ros__parameters, at {key or 'the top'!r}")
    for name, branch in tree.items():
        if name != "ros__parameters":
            yield from _sections(branch, name, depth + 1)
        elif isinstance(branch, dict):
            yield key.rpartition("/")[2].strip("*"), branch
        elif branch:
            raise UserError(f"ros__parameters of {key!r} must be lines of `name: value`")
