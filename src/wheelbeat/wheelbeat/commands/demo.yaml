# The demo's drive lasts minutes, not hours, so the monitor's windows are cut to match.
# Don't use these in a car: windows this short would alert an awake driver often.
/**/monitor:
  ros__parameters:
    baseline_skip_s: 0.0
    baseline_s: 40.0
    drowsiness_window_s: 25.0
    drowsy_hold_s: 10.0
    alert_repeat_s: 20.0
    resume: false  # each demo is a new drive

# Its driver tires faster, and by more, than a real one.
/**/simulator:
  ros__parameters:
    drowsy_after_s: 90.0
    drowsy_onset_s: 15.0
    drowsy_slowing: 0.25
    duration_s: 180.0
    eye_rate_hz: 30.0
