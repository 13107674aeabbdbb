# Something that a person did during the run.

uint8 KIND_UNKNOWN=0
uint8 KIND_NOTE=1             # `text` is the note.
uint8 KIND_ACKNOWLEDGE=2      # `episode_id` is the alert that was seen.
uint8 KIND_DRIVER_CHANGE=3    # `text` is the new driver's id; empty for an anonymous one.
uint8 KIND_START_RECORDING=4  # `text` labels the new bag. A recording under way is closed.
uint8 KIND_STOP_RECORDING=5
uint8 KIND_RELEARN=6          # Forget this drive's baseline, and learn it again.
uint8 KIND_START_AFRESH=7     # Don't carry on from before a restart: this is a new drive.

std_msgs/Header header  # When it was done.
uint8 kind              # KIND_*.
string text             # See the kinds.
uint32 episode_id       # See the kinds; 0 means every open alert.
