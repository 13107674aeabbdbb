"""What the board's node and the receiver's have in common."""

from abc import ABC, abstractmethod

from ecg_common.ros.node import ERROR, OK, Health, S, WheelbeatNode
from ecg_driver.link import Link


class SerialNode(WheelbeatNode[S], ABC):
    """Runs a link, whose thread publishes, and logs each change of state once."""

    link: Link
    _logged = ""

    @abstractmethod
    def state(self) -> Health:
        """The node's health, with a message that holds no running figures."""

    def start(self) -> None:
        super().start()
        self.link.start()

    def close(self) -> None:
        self.link.stop()

    def health(self) -> Health:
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
