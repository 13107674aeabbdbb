"""Recording a run as rosbag2, one bag a lap."""
