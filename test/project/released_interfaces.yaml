# What has been released. A name leaves this file only with an upgrade step in CHANGELOG.md, and a
# message never does.
flags:
  demo: [--out, --params-file, --set]
  doctor: [--port, --protocol, --impedance-port, --gnss-port, --duration, --namespace, --discovery, --fix-topic,
    --vel-topic, --imu-topic, --params-file, --set]
  run: [--port, --protocol, --impedance-port, --gnss-port, --driver-id, --record, --dashboard, --duration,
    --namespace, --discovery, --fix-topic, --vel-topic, --imu-topic, --params-file, --set]
  simulate: [--out, --bag, --duration, --seed, --protocol, --recording, --rate, --params-file, --set]
  analyze: [--out, --no-report, --jobs, --export, --params-file, --set, --rate, --time-unit, --decimal,
    --column, --topic, --offset]
  evaluate: [--against, --annotator, --channel, --driver, --json, --params-file, --set, --rate, --time-unit,
    --decimal, --column, --topic, --offset]
  fit: [--out, --driver, --json, --params-file, --set, --rate, --time-unit, --decimal, --column, --topic,
    --offset]
executables:
  drowsiness_monitor: [context, monitor, sound, uplink]
  ecg_driver: [board, gnss]
  ecg_processing: [heart, ventilation]
  ecg_recording: [recorder, replay]
  ecg_simulator: [simulator]
  ecg_views: [dashboard, markers, status, waveforms]
  wheelbeat: [wheelbeat]
launch_arguments:
  core: [namespace, params_file, discovery, fix_topic, vel_topic, imu_topic, record, record_extra, dashboard_port,
    rviz, plotjuggler, dashboard]
  vehicle: [namespace, params_file, discovery, fix_topic, vel_topic, imu_topic, record, record_extra,
    dashboard_port, rviz, plotjuggler, dashboard, port, protocol, impedance_port, gnss_port, driver_id]
  demo: [namespace, params_file, discovery, fix_topic, vel_topic, imu_topic, record, record_extra, dashboard_port,
    rviz, plotjuggler, dashboard, port, protocol, impedance_port, gnss_port, driver_id, recording]
  replay: [namespace, params_file, discovery, fix_topic, vel_topic, imu_topic, record, record_extra, dashboard_port,
    rviz, plotjuggler, dashboard, bag, rate, loop, paused]
topics: {ecg/raw: ecg_msgs/msg/EcgBlock, ecg_seat/raw: ecg_msgs/msg/EcgBlock, ecg_reference/raw: ecg_msgs/msg/EcgBlock,
  impedance/raw: ecg_msgs/msg/ImpedanceBlock, beat_times: ecg_msgs/msg/BeatTimes, fix: sensor_msgs/msg/NavSatFix,
  vel: geometry_msgs/msg/TwistStamped, imu: sensor_msgs/msg/Imu, kss: ecg_msgs/msg/Kss, camera_drowsiness: ecg_msgs/msg/CameraDrowsiness,
  events: ecg_msgs/msg/Event, run_info: ecg_msgs/msg/RunInfo, ecg/filtered: ecg_msgs/msg/EcgBlock, beats: ecg_msgs/msg/Beat,
  signal_quality: ecg_msgs/msg/SignalQuality, heart_rate: ecg_msgs/msg/HeartRate, hrv: ecg_msgs/msg/Hrv,
  breaths: ecg_msgs/msg/Breath, ventilation: ecg_msgs/msg/Ventilation, driving_context: ecg_msgs/msg/DrivingContext,
  driver_state: ecg_msgs/msg/DriverState, alerts: ecg_msgs/msg/Alert, recorder_state: ecg_msgs/msg/RecorderState,
  plot/ecg_raw: ecg_msgs/msg/Sample, plot/ecg_seat_raw: ecg_msgs/msg/Sample, plot/ecg_filtered: ecg_msgs/msg/Sample,
  plot/breathing: ecg_msgs/msg/Sample, plot/beats: ecg_msgs/msg/Sample}
parameters:
  board: [port, protocol, baud, sample_rate_hz, timing, channels, adc_bits, impedance_only, publish_impedance,
    ecg_site, impedance_site, carrier_hz]
  impedance_board: [port, protocol, baud, sample_rate_hz, timing, channels, adc_bits, impedance_only,
    publish_impedance, ecg_site, impedance_site, carrier_hz]
  gnss: [gnss_port, gnss_baud]
  heart: [detector, heart_rate_method, hrv_window_s, hrv_spectral_window_s, hrv_min_coverage, snr_floor_db,
    lateness_s]
  ventilation: [breathing_method, breathing_window_s, breathing_inverted, breathing_pause_s, deep_breath_ratio,
    breathing_from_ecg, lateness_s]
  context: [lane_width_m, lane_change_confidence, curve_yaw_rate_deg_s, idle_speed_mps, bump_sensitivity,
    bumps_file, bump_radius_m, monotony_window_s, lateness_s]
  monitor: [driver_id, profile_dir, drowsiness_model, baseline_skip_s, baseline_s, drowsiness_window_s,
    drowsy_hold_s, alert_repeat_s, alert_when_parked, signal_lost_s, heart_rate_low_bpm, heart_rate_high_bpm,
    lateness_s]
  sound: [sound, sound_volume, sound_player]
  uplink: [mqtt_host, mqtt_port, mqtt_topic, mqtt_username, mqtt_password, mqtt_password_file, mqtt_tls,
    mqtt_ca_file, mqtt_cert_file, mqtt_key_file]
  recorder: [record, record_label, record_extra, record_with, record_own_gnss, min_free_mb]
  status: [status_period_s]
  dashboard: [dashboard_port, dashboard_host, dashboard_token, kss_reminder_s]
  markers: [track_frame, follow_car, track_length_s]
  waveforms: [plot_rate_hz]
  simulator: [seed, heart_rate_bpm, heart_variability_ms, breaths_per_min, breath_variability, deep_breaths_at_s,
    breath_hold_at_s, breath_hold_s, drowsy_after_s, drowsy_onset_s, drowsy_slowing, sample_rate_hz, seat_lead,
    reference_lead, noise_mv, hum_mv, hum_hz, sine_mv, sine_hz, spikes_per_min, spike_mv, motion_mv, jolt_mv,
    hands_off_every_s, hands_off_s, both_hands_off, lead_off_detection, impedance_rate_hz, impedance_form,
    impedance_site, clothing_mm, track, gnss_rate_hz, imu_rate_hz, car_sensor_noise, board_link, gnss_link,
    protocol, recording, recording_rate_hz, noise_record, duration_s, truth_dir]
messages:
  Alert: [uint8 KIND_UNKNOWN=0, uint8 KIND_DROWSINESS=1, uint8 KIND_SIGNAL_LOST=2,
    uint8 KIND_HEART_RATE=3, uint8 CONTEXT_UNKNOWN=0, uint8 CONTEXT_IDLE=1,
    uint8 CONTEXT_STRAIGHT=2, uint8 CONTEXT_CURVE=3, uint8 CONTEXT_BUMP=4,
    uint8 CONTEXT_LANE_CHANGE=5, std_msgs/Header header, uint32 episode_id, uint8 kind, uint8 level,
    'string[] reasons', uint8 context, float64 latitude, float64 longitude, float64 speed_mps]
  Beat: [uint8 LEAD_UNKNOWN=0, uint8 LEAD_WHEEL=1, uint8 LEAD_SEAT=2, uint8 LEAD_EXTERNAL=3,
    std_msgs/Header header, uint64 index, float64 interval_ms, float64 confidence, bool trusted,
    bool normal, float64 amplitude, uint8 lead, float64 snr_db]
  BeatTimes: [std_msgs/Header header, builtin_interfaces/Time until, 'float64[] offsets_s']
  Blink: [std_msgs/Header header, float64 duration_s, float64 least_opening, bool cut_short]
  Breath: [uint8 SOURCE_UNKNOWN=0, uint8 SOURCE_IMPEDANCE=1, uint8 SOURCE_ECG=2,
    std_msgs/Header header, float64 interval_s, float64 relative_depth, bool deep, uint8 source]
  CameraDrowsiness: [std_msgs/Header header, float64 score, float64 confidence]
  ContextSpan: [uint8 CONTEXT_UNKNOWN=0, uint8 CONTEXT_IDLE=1, uint8 CONTEXT_STRAIGHT=2,
    uint8 CONTEXT_CURVE=3, uint8 CONTEXT_BUMP=4, uint8 CONTEXT_LANE_CHANGE=5, uint8 SIDE_UNKNOWN=0,
    uint8 SIDE_LEFT=1, uint8 SIDE_RIGHT=2, std_msgs/Header header, builtin_interfaces/Time end,
    uint8 context, uint8 side, float64 latitude, float64 longitude, float64 speed_mps]
  DriverState: [uint8 STATE_UNKNOWN=0, uint8 STATE_CALIBRATING=1, uint8 STATE_AWAKE=2,
    uint8 STATE_DROWSY=3, std_msgs/Header header, uint8 state, float64 score, 'string[] reasons',
    float64 calibration, string driver_id]
  DrivingBehaviour: [uint8 SOURCE_UNKNOWN=0, uint8 SOURCE_GYRO=1, uint8 SOURCE_GNSS=2,
    std_msgs/Header header, float64 window_s, float64 weaving, float64 sdlp_m,
    float64 steering_reversals_per_min, uint8 source, string reason]
  DrivingContext: [uint8 CONTEXT_UNKNOWN=0, uint8 CONTEXT_IDLE=1, uint8 CONTEXT_STRAIGHT=2,
    uint8 CONTEXT_CURVE=3, uint8 CONTEXT_BUMP=4, uint8 CONTEXT_LANE_CHANGE=5,
    std_msgs/Header header, uint8 context, bool shaken, bool steered, float64 monotony,
    float64 latitude, float64 longitude, float64 speed_mps, 'ContextSpan[] spans']
  DrowsinessEvidence: [std_msgs/Header header, float64 heart, float64 breathing, float64 driving,
    float64 camera, float64 other, float64 total, float64 needed, float64 predicted_kss,
    float64 age_s, float64 coverage]
  EcgBlock: [uint8 SITE_UNKNOWN=0, uint8 SITE_WHEEL_WHEEL=1, uint8 SITE_WHEEL_SEAT=2,
    uint8 SITE_SEAT_SEAT=3, uint8 SITE_CHEST=4, uint8 LOSSES_UNKNOWN=0, uint8 LOSSES_COUNTED=1,
    uint8 LOSSES_ESTIMATED=2, uint8 FLAG_UNKNOWN=0, uint8 FLAG_LEAD_OFF=1, uint8 FLAG_CLIPPED=2,
    uint8 FLAG_MISSING=4, std_msgs/Header header, uint32 stream_id, uint64 first_index,
    float64 sample_period_s, float64 nominal_rate_hz, builtin_interfaces/Time arrival, string unit,
    uint8 site, uint8 losses, 'float64[] samples', 'uint8[] flags']
  Event: [uint8 KIND_UNKNOWN=0, uint8 KIND_NOTE=1, uint8 KIND_ACKNOWLEDGE=2,
    uint8 KIND_DRIVER_CHANGE=3, uint8 KIND_START_RECORDING=4, uint8 KIND_STOP_RECORDING=5,
    uint8 KIND_RELEARN=6, uint8 KIND_START_AFRESH=7, std_msgs/Header header, uint8 kind,
    string text, uint32 episode_id]
  EyeOpening: [uint8 VIEW_UNKNOWN=0, uint8 VIEW_SEEN=1, uint8 VIEW_NO_PICTURE=2,
    uint8 VIEW_NO_FACE=3, uint8 VIEW_DARK=4, uint8 VIEW_FROZEN=5, uint8 VIEW_COVERED=6,
    uint8 VIEW_TURNED_AWAY=7, std_msgs/Header header, float64 opening, uint8 view,
    float64 head_yaw_deg, float64 head_pitch_deg, float64 head_roll_deg, float64 face_x,
    float64 face_y, float64 face_width, float64 face_height]
  Eyes: [uint8 VIEW_UNKNOWN=0, uint8 VIEW_SEEN=1, uint8 VIEW_NO_PICTURE=2, uint8 VIEW_NO_FACE=3,
    uint8 VIEW_DARK=4, uint8 VIEW_FROZEN=5, uint8 VIEW_COVERED=6, uint8 VIEW_TURNED_AWAY=7,
    std_msgs/Header header, float64 seen_share, uint8 view, string reason, float64 opening,
    float64 closed_s, float64 shut_s, float64 longest_shut_s, uint32 closures, float64 closures_s,
    float64 perclos, float64 blink_duration_s, float64 blinks_per_min]
  HeartRate: [std_msgs/Header header, float64 heart_rate_bpm, string reason, uint64 beat_count]
  HeartRhythm: [uint8 RHYTHM_UNKNOWN=0, uint8 RHYTHM_REGULAR=1, uint8 RHYTHM_IRREGULAR=2,
    uint8 RHYTHM_VERY_FAST=3, uint8 RHYTHM_NO_BEATS=4, uint8 RHYTHM_QUIET=5, std_msgs/Header header,
    uint8 rhythm, float64 rate_bpm, string reason]
  Hrv: [std_msgs/Header header, float64 window_s, float64 coverage, float64 mean_interval_ms,
    float64 sdnn_ms, float64 rmssd_ms, float64 pnn50_percent, float64 sd20_ms,
    float64 spectral_window_s, float64 spectral_coverage, float64 lf_ms2, float64 hf_ms2,
    float64 lf_hf, string reason]
  ImpedanceBlock: [uint8 SITE_UNKNOWN=0, uint8 SITE_WHEEL_WHEEL=1, uint8 SITE_WHEEL_SEAT=2,
    uint8 SITE_SEAT_SEAT=3, uint8 SITE_CHEST=4, uint8 LOSSES_UNKNOWN=0, uint8 LOSSES_COUNTED=1,
    uint8 LOSSES_ESTIMATED=2, uint8 FLAG_UNKNOWN=0, uint8 FLAG_LEAD_OFF=1, uint8 FLAG_CLIPPED=2,
    uint8 FLAG_MISSING=4, uint8 FORM_UNKNOWN=0, uint8 FORM_MAGNITUDE=1, uint8 FORM_I_Q=2,
    uint8 FORM_LEVEL_VARIATION=3, std_msgs/Header header, uint32 stream_id, uint64 first_index,
    float64 sample_period_s, float64 nominal_rate_hz, builtin_interfaces/Time arrival, string unit,
    uint8 site, uint8 losses, 'float64[] samples', 'uint8[] flags', uint8 form, 'float64[] second',
    float64 carrier_hz]
  JournalEntry: [std_msgs/Header header, string kind, string text, uint32 number, string id,
    string replaces, string driver_id, bool saved]
  Kss: [std_msgs/Header header, uint8 rating]
  LaneOffset: [std_msgs/Header header, float64 offset_m]
  MonitorStatus: [std_msgs/Header header, string driver_id, bool driver_changed,
    string previous_driver_id, uint32 first_episode_id, float64 profile_age_s,
    uint32 profile_drives, float64 usual_low_bpm, float64 usual_high_bpm, float64 baseline_bpm,
    float64 baseline_age_s, string slept, bool sleep_assumed, string sensitivity,
    'string[] notices']
  QrsShape: [uint8 LEAD_UNKNOWN=0, uint8 LEAD_WHEEL=1, uint8 LEAD_SEAT=2, uint8 LEAD_EXTERNAL=3,
    std_msgs/Header header, 'float64[] shape', uint8 lead]
  RecorderState: [std_msgs/Header header, bool recording, string bag, uint64 free_bytes,
    string problem]
  ReplayState: [std_msgs/Header header, bool paused, float64 rate, float64 position_s,
    float64 duration_s, uint32 seeks]
  RunInfo: [std_msgs/Header header, string node, string software_version, string settings,
    string model, string profile]
  Sample: [std_msgs/Header header, float64 value, bool valid]
  SettingChange: [std_msgs/Header header, string node, string settings]
  SignalQuality: [uint8 CONDITION_UNKNOWN=0, uint8 CONDITION_GOOD=1, uint8 CONDITION_HANDS_OFF=2,
    uint8 CONDITION_CLIPPED=3, uint8 CONDITION_NOISY=4, uint8 CONDITION_MISSING=5,
    uint8 LEAD_UNKNOWN=0, uint8 LEAD_WHEEL=1, uint8 LEAD_SEAT=2, uint8 LEAD_EXTERNAL=3,
    std_msgs/Header header, float64 quality, uint8 condition, float64 snr_db, uint8 lead]
  Steering: [std_msgs/Header header, float64 angle_deg]
  TurnSignal: [std_msgs/Header header, float64 direction]
  Ventilation: [uint8 SOURCE_UNKNOWN=0, uint8 SOURCE_IMPEDANCE=1, uint8 SOURCE_ECG=2,
    std_msgs/Header header, float64 breaths_per_min, float64 relative_depth,
    float64 relative_minute_ventilation, float64 variability, bool paused, float64 cardiac_rate_bpm,
    float64 quality, uint8 source, string reason]
  Verdict: [uint8 STATE_UNKNOWN=0, uint8 STATE_CALIBRATING=1, uint8 STATE_AWAKE=2,
    uint8 STATE_DROWSY=3, std_msgs/Header header, uint8 state, string summary, 'string[] rests_on',
    bool weak, bool building, float64 eyes, uint8 alert_level]
