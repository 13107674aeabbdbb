# One line of the drive's journal. Whoever hears a rating or an event passes it on as one of these,
# and the recorder sends it again, with `saved` set, once it is on the disk.

std_msgs/Header header  # When the entry was made.
string kind             # "kss", "slept", "withdrawal", or an event's kind, such as "note".
string text             # A note, a driver's id, a sleep, or a lap's label.
uint32 number           # A rating, or the id of an acknowledged alert.
string id               # Its name, by which a later entry can replace it.
string replaces         # The id of the entry that it corrects or withdraws; usually empty.
string driver_id        # Who was driving; empty if they were anonymous.
bool saved              # It is in the journal's file.
