# How steadily the car is kept in its lane, each second. Unknown values are NaN.
# Only straight and gently curved road at speed counts, without bumps and lane changes.

uint8 SOURCE_UNKNOWN=0
uint8 SOURCE_GYRO=1
uint8 SOURCE_GNSS=2

std_msgs/Header header              # The end of the second.
float64 window_s                    # How much of the latest such road the figures describe.
float64 weaving                     # Slow swaying; more is worse. Compare it with the driver's usual, as a ratio.
float64 sdlp_m                      # The standard deviation of lane position.
float64 steering_reversals_per_min  # How often the wheel was turned back by more than a set angle.
uint8 source                        # SOURCE_*: what weaving is measured with. Each has a level of its own.
string reason                       # Why weaving is unknown; empty if it is known.
