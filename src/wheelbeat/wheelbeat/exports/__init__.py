"""A run in the forms that other programs read."""

import pkgutil
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from ecg_common.topics import Item
    from ecg_recording.runs import Run
    from wheelbeat.analysis.pipeline import Pipeline


class Exporter(Protocol):
    def add(self, items: Sequence["Item"]) -> None:
        """Take a slice's inputs and results."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Export:
    file_name: str
    class_path: str  # imported only when asked for
    more_files: tuple[str, ...] = ()  # that it writes beside the first

    def start(self, run: "Run", pipeline: "Pipeline", folder: Path, files: ExitStack) -> Exporter:
        kind = pkgutil.resolve_name(f"wheelbeat.exports.{self.class_path}")
        exporter: Exporter = kind(folder / self.file_name, run, pipeline)
        files.callback(exporter.close)
        return exporter


EXPORTS = {
    "plotjuggler": Export("plotjuggler.mcap", "plotjuggler:PlotJugglerExport"),
    "rosbag2": Export("rosbag2", "rosbag2:Rosbag2Export"),
    "kubios": Export("kubios.txt", "kubios:KubiosExport", ("kubios_timed.txt",)),
    "geojson": Export("track.geojson", "geojson:GeoJsonExport"),
}
FIGURES = "figures"  # made from the finished report, and so no `Exporter`
EXPORT_NAMES = (*EXPORTS, FIGURES)
