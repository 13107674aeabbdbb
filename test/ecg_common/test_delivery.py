"""Whatever a publisher offers, and whenever it started, its messages arrive."""

from contextlib import nullcontext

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


@pytest.fixture
def outsider(probe):
    """Subscribes to heart rates as another process would, and returns what arrives."""
    from ecg_common.ros.convert import message_class
    from ecg_common.ros.delivery import Listener

    def subscribe(*, backlog):
        stamps_s, kind = [], message_class(topics.HEART_RATE.message_type)

        def note(message):
            stamps_s.append(message.header.stamp.sec)

        Listener(probe, kind, topics.HEART_RATE.name, note, backlog=backlog)
        return stamps_s

    return subscribe


def test_within_a_process_the_record_itself_is_handed_over(probe):
    received = probe.collect(topics.HEART_RATE)
    sent = records.HeartRate(100.0, "no message can hold this")
    probe.publish(topics.HEART_RATE, sent)
    wait_for(lambda: received, "the record")
    assert received[0] is sent


def test_somebody_else_gets_the_backlog_and_our_own_nodes_get_nothing_twice(probe, outsider):
    from rclpy.node import Node

    from ecg_common.ros.convert import message_class, to_messages
    from ecg_common.ros.delivery import offered

    topic, ours = topics.HEART_RATE, probe.collect(topics.HEART_RATE)
    probe.publish(topic, records.HeartRate(100.0, 60.0))
    theirs = outsider(backlog=True)
    wait_for(lambda: theirs == [100], "the backlog")
    probe.publish(topic, records.HeartRate(101.0, 60.0))
    wait_for(lambda: theirs == [100, 101], "the next message")

    other = Node("other", namespace=probe.get_namespace(), context=probe.context)
    publisher = other.create_publisher(
        message_class(topic.message_type), topic.name, offered(topic)
    )
    publisher.publish(*to_messages(topic, records.HeartRate(102.0, 60.0)))
    wait_for(lambda: ours[-1].time_s == 102, "a second publisher's message")
    other.destroy_node()
    assert [rate.time_s for rate in ours] == [100, 101, 102]


def test_a_subscriber_that_wants_only_news_gets_no_backlog(probe, outsider):
    probe.publish(topics.HEART_RATE, records.HeartRate(100.0, 60.0))
    theirs = outsider(backlog=False)
    probe.wait_for_subscribers(topics.HEART_RATE)
    probe.publish(topics.HEART_RATE, records.HeartRate(101.0, 60.0))
    wait_for(lambda: theirs, "a message")
    assert theirs == [101]


@pytest.mark.parametrize("optional", [True, False])
def test_only_an_optional_node_may_fail_without_stopping_the_others(probe, optional):
    from ecg_common.ros.runtime import spin

    class Counting(type(probe)):
        polls = 0

        def poll(self):
            self.polls += 1
            if self.get_name() == "view":
                raise RuntimeError("broken")

    view, monitor = (Counting(name, context=probe.context) for name in ("view", "monitor"))
    view.optional = optional
    with nullcontext() if optional else pytest.raises(RuntimeError):
        spin([view, monitor], until=lambda: monitor.polls > 3)
    view.destroy_node()
    monitor.destroy_node()
    assert (view.polls, monitor.polls > 3) == (1, optional)
