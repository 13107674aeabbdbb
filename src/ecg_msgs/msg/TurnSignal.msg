# One reading of the turn signal: its lever, or its blinking lamp. Send two a second or more.

std_msgs/Header header  # When it was read.
float64 direction       # 1 for left, -1 for right, 0 for off or hazard lights; NaN if unknown.
