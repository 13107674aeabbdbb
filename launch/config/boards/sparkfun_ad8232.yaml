# SparkFun's AD8232 with its stock sketch, which has no timer: HRV suffers.
/**/board:
  ros__parameters:
    protocol: "text"
    baud: 9600
    timing: "arrival"
    channels: "ecg"
    adc_bits: 10
