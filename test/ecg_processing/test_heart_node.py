"""The heart node as a process."""

from ecg_common import topics
from heart_runs import assert_beats, cut, draw, rhythm
from support import wait_for


def test_a_rate_that_is_too_low_is_named_and_the_node_carries_on(probe, start_node):
    node = start_node("heart")
    beats, health = probe.collect(topics.BEATS), probe.collect_health()
    probe.wait_for_subscribers(topics.ECG_RAW)
    start_s = probe.now_s()
    probe.publish_all(cut(draw(rhythm(2), 2, 50), 50.0, start_s=start_s))
    wait_for(lambda: "heart" in health and "50 Hz" in health["heart"].message, "the diagnosis")
    wait_for(lambda: "50 Hz" in node.output, "the line in the log")

    beats_s, later_s = rhythm(8), probe.now_s() + 2
    probe.publish_all(cut(draw(beats_s, 8), start_s=later_s, stream_id=1))
    wait_for(lambda: len(beats) >= len(beats_s), "the beats")
    assert_beats([beat.time_s - later_s for beat in beats], beats_s)
    wait_for(lambda: "50 Hz" not in health["heart"].message, "the diagnosis to clear")
    assert node.interrupt() == 0
    assert "Traceback" not in node.output
