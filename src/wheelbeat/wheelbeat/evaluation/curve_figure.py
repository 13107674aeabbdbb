"""The figure of sensitivity against false alerts an hour."""

import math
from pathlib import Path
from typing import Any

from ecg_common.errors import UserError
from wheelbeat.evaluation.kss_report import MONITOR, TIMER, KssReport, source_name
from wheelbeat.evaluation.part_scores import best_sensitivity

ENDINGS = (".svg", ".pdf", ".png")
MIN_WIDTH_PER_HOUR = 2.0
STYLES: dict[str, dict[str, Any]] = {
    MONITOR: {"color": "black", "linewidth": 2.5},
    TIMER: {"color": "grey", "linestyle": "--"},
}


def check_figure_path(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS or path.is_dir():
        raise UserError(f"{path}: --figure names a file that ends in {', '.join(ENDINGS)}")


def draw_curves(report: KssReport, path: Path) -> None:
    from matplotlib.figure import Figure  # slow to import

    figure = Figure(figsize=(7, 4.5), constrained_layout=True)
    axes = figure.add_subplot()
    monitor = report.overall[MONITOR]
    rates = {point.false_alerts_per_hour for each in report.curves.values() for point in each}
    rates |= {0.0, MIN_WIDTH_PER_HOUR, monitor.false_alerts_per_hour}
    per_hour = sorted(rate for rate in rates if not math.isnan(rate))
    per_hour.append(1.05 * per_hour[-1])
    for source, points in report.curves.items():
        percent = [100 * best_sensitivity(points, rate) for rate in per_hour]
        axes.step(
            per_hour, percent, where="post", label=source_name(source), **STYLES.get(source, {})
        )
    as_set = (monitor.false_alerts_per_hour, 100 * monitor.sensitivity)
    axes.plot(*as_set, "o", color="black", markerfacecolor="white", label="monitor, as set")
    axes.set(
        title=f"Events: {monitor.events}. Drivers: {len(report.drivers)}.",
        xlabel="False alerts an hour",
        ylabel="Sensitivity (%)",
        ylim=(-3, 103),
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)
