"""Recording through the real `ros2 bag record`."""

import importlib.util
import math
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ament_index_python import has_resource
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from ecg_common import topics
from ecg_common.topics import CAR_SENSORS
from ecg_recording.bags.qos import override_options, takes_overrides
from ecg_recording.recorder.backend import RECORDED, follows_clock

# Unless a publisher is seen to offer a backlog, these may be best effort, and rosbag2 must adapt.
OTHER_PEOPLES: tuple[topics.Topic[Any], ...] = (
    *CAR_SENSORS,
    *(topics.ECG_REFERENCE_RAW, topics.BEAT_TIMES, topics.CAMERA_DROWSINESS, topics.EYE_OPENING),
)
# All judged.
MATCHING_S = 0.5  # from seeing a new recorder's subscriptions until they hear our publishers
SUBSCRIBING_S = 30.0  # a topic that it hasn't subscribed to by then is one that it refuses
DISCOVERY_S = 3.0  # how much longer it may take to find other people's publishers
CLOSING_S = 4.0  # launch escalates after five


def is_installed() -> bool:
    """Whether `ros2 bag` is here, and can write MCAP."""
    has_mcap = has_resource("packages", "rosbag2_storage_mcap")  # optional on Humble
    return bool(has_mcap and shutil.which("ros2") and importlib.util.find_spec("ros2bag"))


class _Recording:
    """One `ros2 bag record`."""

    def __init__(self, folder: Path, options: Sequence[str], log: Path) -> None:
        self.folder = folder
        self.hears_from_s = math.inf  # on the monotonic clock
        self._log = log
        self._began_s: float | None = None
        self._stopped_s = math.inf
        # Should this node be killed, the recorder closes its bag instead of living on.
        tether = ["setpriv", "--pdeathsig", "INT"] if shutil.which("setpriv") else []
        with log.open("w") as output:
            self._process = subprocess.Popen(
                [
                    *(*tether, "ros2", "bag", "record", "--output", str(folder.absolute())),
                    *options,
                    # No chunks and no cache: with the defaults, a killed recorder leaves nothing.
                    *("--storage", "mcap", "--storage-preset-profile", "fastwrite"),
                    *("--max-cache-size", "0"),
                ],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                umask=0o077,  # only the bag's owner can read it
                start_new_session=True,  # so that Ctrl-C reaches it after the last messages
            )

    @property
    def age_s(self) -> float:
        """How long the bag has been growing."""
        if self._began_s is None and any(f.stat().st_size for f in self.folder.glob("*.mcap")):
            self._began_s = time.monotonic()
        return 0.0 if self._began_s is None else time.monotonic() - self._began_s

    @property
    def is_listening(self) -> bool:
        return time.monotonic() >= self.hears_from_s and self._stopped_s == math.inf

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    @property
    def last_words(self) -> str:
        status = self._process.returncode
        if status < 0:
            return f"killed by {signal.Signals(-status).name}"
        return self._log.read_text(errors="replace").strip().rpartition("\n")[2]

    def stop(self) -> None:
        """Ask it to close its bag. If it is asked again after `CLOSING_S`, it is killed."""
        if self._stopped_s == math.inf:
            self._stopped_s = time.monotonic()
            self._process.send_signal(signal.SIGINT)
        elif time.monotonic() > self._stopped_s + CLOSING_S:
            self._process.kill()


class Rosbag2Recorder:
    """A `Backend` that runs one `ros2 bag record` for each bag.

    A new process takes seconds to start, so the old one runs on until it has.
    """

    def __init__(
        self, node: Any, extra_topics: Sequence[str], own: Sequence[topics.Topic[Any]] = ()
    ) -> None:
        """`own` are sensor topics that one of our drivers will publish, once it has started."""
        takes_overrides()  # finding out takes a second, which no message should wait for
        self._node = node
        self._foreign = set(OTHER_PEOPLES) - set(own)
        self._names = {topic: node.resolve_topic_name(topic.name) for topic in RECORDED}
        self._extra = [topics.DIAGNOSTICS, *map(node.resolve_topic_name, extra_topics)]
        self._scratch = tempfile.TemporaryDirectory(prefix="wheelbeat-recorder-")
        self._recordings: list[_Recording] = []
        self._closing: list[_Recording] = []
        self._count = 0
        self._earlier_subscriptions: set[bytes] = set()
        # rosbag2 subscribes only once there is a publisher: too late for `ros2 topic pub --once`.
        node.advertise(*topics.BY_HAND)
        if not node.replaying:  # and too late for a board's first samples
            node.advertise(topics.ECG_RAW, topics.ECG_SEAT_RAW, topics.IMPEDANCE_RAW)

    @property
    def open_bags(self) -> list[Path]:
        """The bags whose process hasn't been seen to end."""
        return [recording.folder for recording in self._closing + self._recordings]

    @property
    def current_bag(self) -> Path | None:
        """The newest bag whose process hears our topics."""
        return next((each.folder for each in self._recordings[::-1] if each.is_listening), None)

    def open(self, folder: Path, *, catch_up: bool) -> None:
        """Start a process for a new bag. With `catch_up`, it asks for the publishers' backlog."""
        deep = {topic for topic in RECORDED if self._offers_backlog(topic)}
        # A later lap starts now, but it too must hold what the run started with.
        standing: set[topics.Topic[Any]] = set(topics.STANDING)
        with_backlog = deep - set(topics.BY_HAND) if catch_up else standing
        self._count += 1
        scratch = Path(self._scratch.name, str(self._count))
        options = override_options(
            scratch.with_suffix(".yaml"),
            (self._names[topic] for topic in with_backlog),
            (self._names[topic] for topic in deep - with_backlog),
        )
        options += ["--regex", f"^({'|'.join([*self._names.values(), *self._extra])})$"]
        if follows_clock(self._node):
            options.append("--use-sim-time")
        self._earlier_subscriptions = set().union(*map(self._subscriptions, RECORDED))
        self._recordings.append(_Recording(folder, options, scratch.with_suffix(".log")))

    def poll(self) -> None:
        """Notice when the newest process hears or has died, and end the older ones."""
        self._closing = [each for each in self._closing if not each.has_ended]
        for recording in self._closing:
            recording.stop()
        if not self._recordings:
            return
        *older, newest = self._recordings
        if newest.has_ended:
            raise OSError(f"ros2 bag record has ended: {newest.last_words}")
        is_starting = newest.hears_from_s == math.inf and newest.age_s > 0
        if is_starting and (self._has_subscribed() or newest.age_s > SUBSCRIBING_S):
            newest.hears_from_s = time.monotonic() + MATCHING_S
        if time.monotonic() > newest.hears_from_s + DISCOVERY_S:
            self._closing += older
            self._recordings = [newest]

    def close(self) -> None:
        """Ask every process to close its bag, without waiting for that."""
        for recording in self._recordings:
            recording.stop()
        self._closing += self._recordings
        self._recordings = []

    def _has_subscribed(self) -> bool:
        """Whether the newest has. It takes one topic after another, which can take seconds."""
        return all(
            self._subscriptions(topic) - self._earlier_subscriptions
            for topic in RECORDED
            if topic not in self._foreign and self._node.count_publishers(self._names[topic])
        )

    def _subscriptions(self, topic: topics.Topic[Any]) -> set[bytes]:
        """The ids of rosbag2's. Humble gives every recorder the same name."""
        found = self._node.get_subscriptions_info_by_topic(self._names[topic])
        return {bytes(each.endpoint_gid) for each in found if "rosbag2" in each.node_name}

    def _offers_backlog(self, topic: topics.Topic[Any]) -> bool:
        publishers = self._node.get_publishers_info_by_topic(self._names[topic], no_mangle=False)
        return bool(publishers or topic not in self._foreign) and all(
            publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE
            and publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            for publisher in publishers
        )
