"""Whatever a publisher offers, and whenever it started, its messages arrive."""

import pytest

from ecg_common import records, topics
from support import wait_for


def test_a_late_subscriber_gets_the_backlog(probe):
    sent = [records.HeartRate(100.0 + second, 60.0) for second in range(10)]
    for record in sent:
        probe.publish(topics.HEART_RATE, record)
    received = probe.collect(topics.HEART_RATE)
    wait_for(lambda: len(received) == len(sent), "the backlog")
    assert received == sent


@pytest.mark.filterwarnings("ignore:Deprecated in favor of")  # Kilted's rclpy, about itself
@pytest.mark.parametrize("best_effort", [False, True])
def test_somebody_elses_publisher_is_heard(probe, best_effort):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import NavSatFix

    received = probe.collect(topics.FIX)
    theirs = probe.create_publisher(
        NavSatFix, "fix", qos_profile_sensor_data if best_effort else 10
    )
    fix = NavSatFix(latitude=48.0, longitude=9.0)
    fix.status.status = 0
    wait_for(lambda: theirs.publish(fix) or received, "a fix", timeout_s=20)
    assert received[0].latitude[0] == 48.0
    assert received[0].time_s == pytest.approx(probe.now_s(), abs=30)  # it had no stamp


def test_an_unread_message_leaves_the_executor_asleep(probe):
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.node import Node
    from std_msgs.msg import Empty

    from ecg_common.ros.delivery import Inbox, create_publisher

    class Counting(SingleThreadedExecutor):
        turns = 0

        def get_nodes(self):
            self.turns += 1
            return super().get_nodes()

    node = Node("sleeper", context=probe.context)
    executor = Counting(context=probe.context)
    executor.add_node(node)
    inbox = Inbox(node, Empty, "unread", backlog=False)
    outlet = create_publisher(node, Empty, "unread", 10)
    wait_for(outlet.get_subscription_count, "the match")
    outlet.publish(Empty())
    executor.spin_once(timeout_sec=0.5)
    assert 0 < executor.turns < 10
    assert len(inbox.take()) == 1
    executor.shutdown()
    node.destroy_node()
