"""A node's settings as ROS parameters, some of which may be changed while it runs."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from ecg_common.errors import UserError
from ecg_common.settings import Settings, Spec, Value

S = TypeVar("S", bound=Settings)

REPLAYING = Spec(
    False, "The inputs come from a bag: store nothing, and send nothing out.", None, (), False
)
CHANGES_FILE = Spec(
    "", "Where changed settings outlast a respawn. The launch files set this.", None, (), False
)


class SettingParameters(Generic[S]):
    """Checks each change together with the other settings, and reports those that it accepts."""

    def __init__(self, node: Any, kind: type[S], on_change: Callable[[str], None]) -> None:
        """`on_change` is given all that has been changed since the start, as a JSON object."""
        self._node = node
        self._on_change = on_change
        self._specs = kind.specs()
        declared = {name: self.declare(name, spec) for name, spec in self._specs.items()}
        self.starting = self.current = kind.from_values(declared)
        self.replaying = bool(self.declare("replaying", REPLAYING))
        self._file = str(self.declare("changes_file", CHANGES_FILE))
        self._changed: dict[str, Value] = {}
        node.add_on_set_parameters_callback(self._check)

    @property
    def can_change(self) -> bool:
        """Whether any setting may be changed while the node runs."""
        return not self.replaying and any(spec.changeable for spec in self._specs.values())

    def restore(self) -> None:
        """Take up the changes that were made before this process was respawned."""
        if self._file:
            with suppress(OSError, ValueError):
                saved = json.loads(Path(self._file).read_text("utf-8"))
                parameters = [Parameter(name, value=value) for name, value in saved.items()]
                self._node.set_parameters_atomically(parameters)

    def declare(self, name: str, spec: Spec) -> Any:
        """Declare a ROS parameter, and return its value."""
        # Dynamic typing leaves the checks to Settings, which takes 500 for 500.0 and explains.
        descriptor = ParameterDescriptor(
            description=spec.description,
            additional_constraints=spec.allowed,
            read_only=not spec.changeable,
            dynamic_typing=True,
        )
        return self._node.declare_parameter(name, spec.default, descriptor).value

    def _check(self, parameters: Sequence[Any]) -> Any:
        # Humble has no callback for after a change, so this one also applies it.
        given = {each.name: each.value for each in parameters if each.name in self._specs}
        try:
            if given:
                self._apply(given)
        except UserError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply(self, given: dict[str, Any]) -> None:
        if self.replaying:
            raise UserError("a replay follows its bag: give other settings in a params_file")
        self.current = self.current.from_values(self.current.values() | given)
        accepted = {name: getattr(self.current, name) for name in given}
        self._changed |= accepted
        text = json.dumps(self._changed)
        if self._file:
            with suppress(OSError):  # a full disk is no reason to refuse the change
                Path(self._file).write_text(text, "utf-8")
        self._on_change(text)
        for name, value in accepted.items():
            self._node.get_logger().info(f"{name} is now {json.dumps(value)}")
