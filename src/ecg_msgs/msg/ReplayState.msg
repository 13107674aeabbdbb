# Where a replay stands, a few times a second, whether it is paused or not.

std_msgs/Header header  # The replay's clock: when what is now being played was recorded.
bool paused             # The clock is stopped.
float64 rate            # How many times faster than life it plays.
float64 position_s      # From the bag's start.
float64 duration_s      # Of the bag.
uint32 seeks            # How many there have been. It rises just before the clock jumps.
