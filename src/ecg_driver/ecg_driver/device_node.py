"""What the nodes that read a device have in common."""

from abc import ABC, abstractmethod

from ecg_common.ros.node import ERROR, OK, Health, S, WheelbeatNode
from ecg_common.ros.simulated_time import SimulatedTime
from ecg_driver.device_link import DeviceLink


class DeviceNode(WheelbeatNode[S], ABC):
    """Runs a link, whose thread publishes, and logs each change of state once."""

    link: DeviceLink | None = None  # None for a node that reads its device through a topic
    _logged = ""
    _simulated: SimulatedTime | None = None
    _is_reading = False

    @abstractmethod
    def state(self) -> Health:
        """The node's health, with a message that holds no running figures."""

    def start(self) -> None:
        """Begin to read the device, once it is known which clock stamps its data."""
        super().start()
        if self.get_clock().ros_time_is_active:
            self._simulated = SimulatedTime(self)
        self._follow_clock()

    def poll(self) -> None:
        """Keep the link's stamps on simulated time, if that is in use."""
        self._follow_clock()
        super().poll()

    def close(self) -> None:
        """Close the device."""
        if self.link:
            self.link.stop()

    def health(self) -> Health:
        """The node's state, which is also logged if it has changed."""
        if self.link:
            self.link.check()
        health = self.state()
        if health.message != self._logged:
            self._logged = health.message
            # rclpy ties a severity to each line that logs.
            if health.level == OK:
                self.get_logger().info(health.message)
            elif health.level == ERROR:
                self.get_logger().error(health.message)
            else:
                self.get_logger().warning(health.message)
        return health

    def _follow_clock(self) -> None:
        """Reading begins once it is known how to stamp what is read."""
        shift_s = self._simulated.shift_s() if self._simulated else 0.0
        if shift_s is None or self.link is None:
            return
        self.link.shift_s = shift_s
        if not self._is_reading:
            self._is_reading = True
            self.link.start()
