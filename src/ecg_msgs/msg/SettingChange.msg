# A node has accepted new settings while running. It alone sends this, so that a replay can follow.
# Each message stands alone: put over the settings in the node's run info, it gives those in force.

std_msgs/Header header  # From when they hold.
string node             # Such as "monitor".
string settings         # A JSON object of every setting that has been changed since the start.
