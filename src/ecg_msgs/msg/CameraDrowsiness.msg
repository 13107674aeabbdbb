# A camera system's estimate of drowsiness. Send about one a second.

std_msgs/Header header  # The time of the newest frame behind it.
float64 score           # 0 (alert) to 1 (drowsy); NaN if unknown.
float64 confidence      # 0 (no face seen: the score is ignored) to 1.
