# Whether the run is being recorded, each second.

std_msgs/Header header  # The time that it holds for.
bool recording          # A bag is being written.
string bag              # The folder of that bag, or of the last one.
uint64 free_bytes       # On its disk.
string problem          # Why recording failed; empty if it hasn't.
