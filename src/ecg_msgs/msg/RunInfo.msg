# What one node started with, so that a bag alone is enough to repeat a run.
# Every node sends one at start, and the monitor another whenever it takes up a driver.

std_msgs/Header header   # From when it holds.
string node              # Such as "heart".
string software_version  # Wheelbeat's.
string settings          # A JSON object of the node's settings, less secrets.
string model             # The text of the monitor's model, or of the context's known bumps.
string profile           # The driver's profile as text; empty if there is none.
