"""Blinks in real videos, as filmed and degraded; a frame's CPU time; and memory over an hour."""

import argparse
import csv
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import count, cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from drowsiness_monitor.eyes.settings import EyesSettings
from drowsiness_monitor.eyes.stage import EyesStage
from ecg_common.records import Blink, EyeOpening, View
from ecg_common.topics import BLINKS, EYE_OPENING
from face_camera.landmarks import LEFT_CORNER, RIGHT_CORNER, FaceModel
from face_camera.pictures import Picture
from face_camera.settings import FaceSettings
from face_camera.tracker import FaceTracker
from face_camera.video import VideoFile

SLACK_S = 0.05  # a found blink's middle may lie this far outside the labelled one
Span = tuple[float, float]
Pictures = Sequence[Picture]


class Clip(NamedTuple):
    """A video, the span of it that is labelled, and the blinks in that span."""

    path: Path
    labelled: Span
    blinks: list[Span]

    def pictures(self) -> list[Picture]:
        """Every frame."""
        with closing(VideoFile(self.path)) as video:
            return list(video.pictures())

    def score(self, found: Iterable[Blink]) -> Counter[str]:
        """The counts of blinks that are `right`, `false` and `missed`, matched one to one."""
        counts: Counter[str] = Counter()
        left = list(self.blinks)
        for middle_s in (blink.time_s + blink.duration_s / 2 for blink in found):
            if hits := [span for span in left if span[0] - SLACK_S < middle_s < span[1] + SLACK_S]:
                left.remove(hits[0])
                counts["right"] += 1
            elif self.labelled[0] <= middle_s <= self.labelled[1]:
                counts["false"] += 1
        counts["missed"] = len(left)
        return counts


def read_clips(folder: Path) -> dict[str, Clip]:
    """The labelled clips of a folder, by name."""
    with (folder / "labels.csv").open() as file:
        rows = list(csv.DictReader(file))

    def spans(name: str, kind: str) -> list[Span]:
        own = (row for row in rows if (row["clip"], row["kind"]) == (name, kind))
        return [(float(row["start_s"]), float(row["end_s"])) for row in own]

    return {
        name: Clip(next(folder.glob(f"{name}.*")), spans(name, "labelled")[0], spans(name, "blink"))
        for name in dict.fromkeys(row["clip"] for row in rows)
    }


def f1(counts: Counter[str]) -> float:
    """The harmonic mean of sensitivity and precision."""
    return 2 * counts["right"] / (2 * counts["right"] + counts["false"] + counts["missed"])


def measure(pictures: Iterable[Picture], driver_face: str = "nearest") -> list[EyeOpening]:
    """What the face node would publish."""
    with closing(FaceTracker(FaceSettings(driver_face=driver_face))) as tracker:
        return [tracker.measure(picture) for picture in pictures]


def blinks_in(openings: Iterable[EyeOpening]) -> list[Blink]:
    """What the eyes node would publish on `blinks`."""
    stage = EyesStage(EyesSettings())
    results = stage.process([(EYE_OPENING, each) for each in openings]) + stage.finish()
    return [record for topic, record in results if topic is BLINKS]


def exposed(pictures: Pictures, gain: float, noise: float) -> list[Picture]:
    """With the brightness scaled, and white noise of so many grey levels added."""
    random = np.random.default_rng(0)
    changed = []
    for time_s, grey in pictures:
        levels = gain * np.asarray(grey) + noise * random.standard_normal(grey.size[::-1], "f4")
        changed.append(Picture(time_s, Image.fromarray(levels.clip(0, 255).astype(np.uint8))))
    return changed


def tilted(pictures: Pictures) -> list[Picture]:
    """Turned by 20°."""
    return [Picture(t, grey.rotate(20, Image.Resampling.BILINEAR)) for t, grey in pictures]


def covered(pictures: Pictures, level: int) -> list[Picture]:
    """With a bar of one grey level over the eyes, which follows them."""
    changed = []
    with closing(FaceModel()) as model:
        for number, (time_s, grey) in enumerate(pictures):
            if number % 10 == 0:
                landmarks = model.fit(grey, model.find_faces(grey)[0])
                assert landmarks is not None
                (left, top), (right, bottom) = landmarks[[RIGHT_CORNER, LEFT_CORNER], :2]
            margin, middle = (right - left) / 4, (top + bottom) / 2
            bar = (left - margin, middle - margin, right + margin, middle + margin)
            changed.append(Picture(time_s, grey.copy()))
            ImageDraw.Draw(changed[-1].grey).rectangle(bar, fill=level)
    return changed


DEGRADED: dict[str, Callable[[Pictures], Pictures]] = {
    "as filmed": lambda pictures: pictures,
    "dim": lambda pictures: exposed(pictures, gain=0.2, noise=1.5),
    "noisy": lambda pictures: exposed(pictures, gain=1, noise=15),
    "tilted": tilted,
    "half the frames": lambda pictures: pictures[::2],
}
# These must give no blink.
SPOILT: dict[str, Callable[[Pictures], Pictures]] = {
    "frozen": lambda pictures: [Picture(each.time_s, pictures[0].grey) for each in pictures],
    "dark": lambda pictures: exposed(pictures, gain=0.02, noise=1.5),
    "empty": lambda pictures: [Picture(t, Image.effect_noise(g.size, 10)) for t, g in pictures],
    "black over the eyes": lambda pictures: covered(pictures, 15),
    "grey over the eyes": lambda pictures: covered(pictures, 150),
}


def report_accuracy(clips: Sequence[Clip]) -> None:
    """Print the scores of each kind of degraded clip."""
    for name, change in (DEGRADED | SPOILT).items():
        counts: Counter[str] = Counter()
        views: Counter[View] = Counter()
        for clip in clips:
            openings = measure(change(clip.pictures()))
            counts.update(clip.score(blinks_in(openings)))
            views.update(each.view for each in openings)
        shares = ", ".join(f"{v.name.lower()} {n / views.total():.1%}" for v, n in views.items())
        print(f"{name:20} F1 {f1(counts):.3f} {dict(counts)}; {shares}", flush=True)


def endless(clip: Clip, rate_hz: float) -> Iterator[Picture]:
    """The clip at 640×480, forwards and backwards for ever."""
    large = [picture.grey.resize((640, 480)) for picture in clip.pictures()]
    for number, grey in zip(count(), cycle(large + large[-2:0:-1])):
        yield Picture(number / rate_hz, grey)


def report_cost(clip: Clip, minutes: int, rate_hz: int) -> None:
    """Print a frame's CPU time on all threads, and the memory, for tracker and stage together."""
    stage, pictures = EyesStage(EyesSettings()), endless(clip, rate_hz)
    with closing(FaceTracker(FaceSettings())) as tracker:
        for minute in range(1, minutes + 1):
            began_s = time.process_time()
            for _ in range(60 * rate_hz):
                stage.process([(EYE_OPENING, tracker.measure(next(pictures)))])
            frame_ms = (time.process_time() - began_s) * 1000 / (60 * rate_hz)
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            if minute == 1 or minute % 10 == 0:
                memory_mb = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
                print(f"minute {minute}: {frame_ms:.1f} ms a frame, {memory_mb:.1f} MB", flush=True)


def main() -> None:
    """Run the measurements that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("accuracy", "cost"))
    parser.add_argument("--minutes", type=int, default=60, help="of video, for the cost")
    parser.add_argument("--rate", type=int, default=15, help="its frames a second")
    options = parser.parse_args()
    clips = list(read_clips(Path(os.environ["WHEELBEAT_DATA"]) / "blinks").values())
    if options.only != "cost":
        report_accuracy(clips)
    if options.only != "accuracy":
        report_cost(clips[0], options.minutes, options.rate)


if __name__ == "__main__":
    main()
