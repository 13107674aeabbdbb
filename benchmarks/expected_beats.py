"""The report's estimate of the beats that occurred, beside the labels of the MIT-BIH records."""

from pathlib import Path
from typing import NamedTuple

import wheelbeat
from benchmarks.beat_cases import data_folder
from wheelbeat.evaluation.beat_labels import read_reference
from wheelbeat.report.expected_beats import beats_that_occurred


class BeatCount(NamedTuple):
    labelled: int
    estimated: int
    missed: int  # of the estimated
    in_flutter: int  # estimated too, but where the labels count no beats


def count_beats(header: Path) -> BeatCount:
    results = wheelbeat.analyze(header)
    occurred, reference = beats_that_occurred(results), read_reference(header)
    scored = reference.scores(occurred.times_s)
    missed = scored & ~occurred.found
    return BeatCount(len(reference.times_s), *(int(n.sum()) for n in (scored, missed, ~scored)))


def main() -> None:
    headers = sorted((data_folder() / "mitdb").glob("*.hea"))
    counts = {header.stem: count_beats(header) for header in headers}
    counts["all"] = BeatCount(*map(sum, zip(*counts.values(), strict=True)))
    print("record  labelled  estimated  missed  in flutter  error, %")
    for name, (labelled, estimated, missed, in_flutter) in counts.items():
        error = 100 * (estimated / labelled - 1)
        print(f"{name:<6}{labelled:>10}{estimated:>11}{missed:>8}{in_flutter:>12}{error:>10.1f}")


if __name__ == "__main__":
    main()
