"""Refit the shipped model's heart weights on sleep_onset. Its judged weights stay as they are.

scripts/with-ros python -m training.drowsiness.train
"""

import os
from pathlib import Path

from training.drowsiness.sleepers import cautious, read_sleeper, records

from drowsiness_monitor import documents
from drowsiness_monitor.monitor.files import read_model
from wheelbeat.evaluation.fitting import fit

SHIPPED = Path(__file__).parents[2] / "src/drowsiness_monitor/drowsiness_monitor/monitor/model.json"
CREDIT = (
    "Wake against sleep stages 1 and 2 of 11 men in bed, not drivers: MIT-BIH Polysomnographic "
    "Database, Ichimaru and Moody 1999, PhysioNet, ODC-By"
)


def main() -> None:
    start = read_model()
    sleepers = map(read_sleeper, records(Path(os.environ["WHEELBEAT_DATA"])))
    fitted = fit([sleeper.examples(start) for sleeper in sleepers], start, CREDIT)
    text = documents.dump(cautious(fitted))
    SHIPPED.write_text(text)
    print(text, end="")


if __name__ == "__main__":
    main()
