rosbag2_bagfile_information:
  version: 5
  storage_identifier: mcap
  starting_time:
    nanoseconds_since_epoch: 1780000000000000000
  duration:
    nanoseconds: 40000000000
  message_count: 772
  topics_with_message_count:
  - topic_metadata:
      name: /driver/eye_opening
      type: ecg_msgs/msg/EyeOpening
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 600
  - topic_metadata:
      name: /driver/turn_signal
      type: ecg_msgs/msg/TurnSignal
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 80
  - topic_metadata:
      name: /driver/eyes
      type: ecg_msgs/msg/Eyes
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 39
  - topic_metadata:
      name: /driver/verdict
      type: ecg_msgs/msg/Verdict
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 40
  - topic_metadata:
      name: /driver/blinks
      type: ecg_msgs/msg/Blink
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 10
  - topic_metadata:
      name: /driver/journal
      type: ecg_msgs/msg/JournalEntry
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 1
  - topic_metadata:
      name: /driver/alerts
      type: ecg_msgs/msg/Alert
      serialization_format: cdr
      offered_qos_profiles: ''
    message_count: 2
  compression_format: ''
  compression_mode: ''
  relative_file_paths:
  - bag_0.mcap
  files:
  - path: bag_0.mcap
    starting_time:
      nanoseconds_since_epoch: 1780000000000000000
    duration:
      nanoseconds: 40000000000
    message_count: 772
