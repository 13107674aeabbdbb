# The driver's own rating on the Karolinska Sleepiness Scale.

std_msgs/Header header  # When it was given.
uint8 rating            # 1 (extremely alert) to 9 (fighting sleep); 0 if unknown.
