"""The settings of the whole graph, gathered from a bag, parameter files and `--set`."""

import argparse
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from ecg_common.errors import UserError
from ecg_common.records import RunInfo
from ecg_common.settings import Settings, Spec, Value, unknown_name
from wheelbeat.graph import FURTHER_BOARDS, NODES, STAGES
from wheelbeat.parameter_files import SIM_TIME, read_parameters

S = TypeVar("S", bound=Settings)

_SIM_TIME = Spec(False, "Follow /clock.", None, (), secret=False)


class Configuration:
    """Each node's departures from its defaults. A later value replaces an earlier one."""

    def __init__(self, namespace: str | None = None) -> None:
        """`namespace` is the graph's. Without one, a parameter file tells which it is."""
        self.warnings: list[str] = []
        self._namespace = namespace
        self._values: dict[str, dict[str, Value]] = {node: {} for node in NODES}
        self._sim_time: dict[str, Value] = {}

    def set(self, name: str, value: object) -> None:
        """Set `node.name` on that node, or a bare name on every node that has it."""
        node, _, bare = name.rpartition(".")
        if node and node not in NODES:
            raise unknown_name("node", node, NODES)
        if node or bare == SIM_TIME:
            owners = [node] if node else list(NODES)
        else:
            # A further board differs from the first by its nature, so it shares no bare name.
            owners = [each for each in NODES if each not in FURTHER_BOARDS and bare in _specs(each)]
        if not owners:
            raise unknown_name("setting", bare, (known for each in NODES for known in _specs(each)))
        for owner in owners:
            self._set_on(owner, bare, value, shown=name)

    def get(self, name: str) -> Value:
        """What `node.name` has been set to; empty text if it hasn't been."""
        node, _, bare = name.partition(".")
        return self._values[node].get(bare, "")

    def read_file(self, path: Path) -> None:
        """Take from a ROS 2 parameter file what it says of this graph's nodes."""

        def warn(text: str) -> None:
            self.warnings.append(f"{path}: {text}")

        try:
            for node, name, value in read_parameters(path, self._namespace, warn):
                self._set_on(node, name, value)
        except UserError as error:
            raise UserError(f"{path}: {error}") from None

    def under_run_info(self, infos: Iterable[RunInfo]) -> "Configuration":
        """A copy that starts from the stages' recorded settings, and keeps its own on top."""
        merged = Configuration(self._namespace)
        merged._sim_time = dict(self._sim_time)
        for info in infos:
            if info.node in STAGES:
                for name, value in _recorded_settings(info).items():
                    if name in _specs(info.node):  # a later release may have recorded more
                        merged.set(f"{info.node}.{name}", value)
        for node, values in self._values.items():
            merged._values[node].update(values)
        return merged

    def values(self, node: str) -> dict[str, Value]:
        """The node's settings, checked together."""
        NODES[node].settings_type.from_values(self._values[node])
        return dict(self._values[node])

    def parameters(self, node: str) -> dict[str, Value]:
        """The node's ROS parameters: its settings, and `use_sim_time` if that was given."""
        clock = {SIM_TIME: self._sim_time[node]} if node in self._sim_time else {}
        return self.values(node) | clock

    def to_yaml(self) -> str:
        """A parameter file that holds these values."""
        import yaml

        sections = {f"/**/{node}": given for node in NODES if (given := self.parameters(node))}
        return yaml.safe_dump({key: {"ros__parameters": value} for key, value in sections.items()})

    def settings(self, kind: type[S]) -> S:
        """The settings of the node that has this class of them."""
        node = next(name for name, node in NODES.items() if issubclass(kind, node.settings_type))
        return kind.from_values(self._values[node])

    def _set_on(self, node: str, name: str, value: object, shown: str = "") -> None:
        shown = shown or f"{node}.{name}"
        if name == SIM_TIME:
            self._sim_time[node] = _SIM_TIME.check(shown, value)
        elif name in _specs(node):
            self._values[node][name] = _specs(node)[name].check(shown, value)
        else:
            raise unknown_name("setting", name, _specs(node))


def add_setting_options(parser: argparse.ArgumentParser) -> None:
    """Give a command `--params-file` and `--set`."""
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


def from_options(arguments: argparse.Namespace, namespace: str | None = None) -> Configuration:
    """The configuration that a command's `--params-file` and `--set` give."""
    configuration = Configuration(namespace)
    for path in arguments.params_file:
        configuration.read_file(path)
    for warning in configuration.warnings:
        print(f"warning: {warning}", file=sys.stderr)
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
