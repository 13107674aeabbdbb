"""A run in the forms that other programs read. Each is imported only when asked for."""

import pkgutil
from typing import Any

# Bags hold every sample, which `Results` doesn't, so they are written while the run streams by.
# Each class takes a folder, the run and its pipeline, and has `add(items)` and `close()`.
BAG_EXPORTS = {"plotjuggler": "plotjuggler:PlotJugglerExport", "rosbag2": "rosbag2:Rosbag2Export"}
# Each function takes the finished results and a folder, and returns its warnings.
TABLE_EXPORTS = {"kubios": "kubios:export_kubios", "geojson": "geojson:export_geojson"}
FIGURES = "figures"  # drawn from the report
EXPORT_NAMES = (*BAG_EXPORTS, *TABLE_EXPORTS, FIGURES)
EXPORT_FILES = {
    "plotjuggler": ("plotjuggler.mcap",),
    "rosbag2": ("rosbag2",),
    "kubios": ("kubios.txt", "kubios_timed.txt"),
    "geojson": ("track.geojson",),
    FIGURES: (FIGURES,),
}


def exporter(name: str) -> Any:
    """The class or function that writes this export."""
    return pkgutil.resolve_name(f"wheelbeat.exports.{(BAG_EXPORTS | TABLE_EXPORTS)[name]}")
