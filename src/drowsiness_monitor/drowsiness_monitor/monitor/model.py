"""The drowsiness model: a weight for each measure, with where that weight comes from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from drowsiness_monitor.monitor.measures import MEASURES
from drowsiness_monitor.monitor.migrations import migrate_model
from drowsiness_monitor.storage import read_document
from ecg_common.settings import unknown_name


@dataclass(frozen=True)
class Weight:
    """The evidence that a measure gives at a departure of 1. A value of 0 leaves it out."""

    value: float
    origin: str


@dataclass(frozen=True)
class Model:
    """Weights by measure. A measure that isn't mentioned gets its weight in the table."""

    DOCUMENT_NAME: ClassVar[str] = "model"
    DOCUMENT_VERSION: ClassVar[int] = 3

    fitted_on: str
    weights: dict[str, Weight]

    def __post_init__(self) -> None:
        shipped = {each.name: Weight(each.weight, each.origin) for each in MEASURES}
        for name in sorted(self.weights.keys() - shipped.keys()):
            raise unknown_name("measure", name[:40], shipped)
        object.__setattr__(self, "weights", shipped | self.weights)

    @staticmethod
    def migrate(tree: dict[str, Any]) -> dict[str, Any]:
        """The JSON of an earlier version, as that of the present one."""
        return migrate_model(tree)

    def with_weights(self, values: Mapping[str, float], origin: str) -> "Model":
        """A copy in which some measures have other weights."""
        changed = {name: Weight(value, origin) for name, value in values.items()}
        return Model(self.fitted_on, self.weights | changed)


def read_model(path: str = "") -> Model:
    """The model in that file, or else the shipped one."""
    if path:
        return read_document(Model, Path(path).expanduser())
    return Model("Nothing: these are the shipped weights", {})
