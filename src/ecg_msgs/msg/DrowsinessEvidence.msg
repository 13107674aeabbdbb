# The evidence of drowsiness, each second. A source's share is 0 for an alert driver, and NaN while
# the source is missing. With the eyes' share, which is on `verdict`, the shares add up to `total`.

std_msgs/Header header  # The time that it holds for.
float64 heart           # The share of the heart's rate and variability.
float64 breathing       # The share of the breathing's rate and regularity.
float64 driving         # The share of weaving, lane position and steering.
float64 camera          # The share of another camera system's estimate.
float64 other           # The share of sleep, time of day, monotony and time on task.
float64 total           # NaN if no source could raise an alert.
float64 needed          # The total that counts as drowsy: 1, moved by `sensitivity`.
float64 predicted_kss   # From sleep and time of day, 1 to 9; NaN if the local time isn't known.
float64 age_s           # Since the last signal behind the verdict: 0 if fresh, NaN with no verdict.
float64 coverage        # The share of the last minutes with a usable heart signal, 0 to 1.
