<?xml version="1.0" encoding="UTF-8"?>
<!-- PlotJuggler knows only full topic names. The launch files put in the namespace. -->
<root>
  <tabbed_widget name="Main Window" parent="main_window">
    <Tab tab_name="Wheelbeat" containers="1">
      <Container>
        <DockSplitter orientation="|" count="2" sizes="0.5;0.5">
          <DockSplitter orientation="-" count="6" sizes="0.167;0.167;0.167;0.167;0.166;0.166">
            <DockArea name="Raw ECG">
              <plot mode="TimeSeries" style="Lines">
                <curve name="/driver/plot/ecg_raw/value" color="#0072b2"/>
              </plot>
            </DockArea>
            <DockArea name="Filtered ECG, with a tick at each beat">
              <plot mode="TimeSeries" style="Lines">
                <curve name="/driver/plot/beats/value" color="#d55e00"/>
                <curve name="/driver/plot/ecg_filtered/value" color="#0072b2"/>
              </plot>
            </DockArea>
            <DockArea name="Breathing">
              <plot mode="TimeSeries" style="Lines">
                <curve name="/driver/plot/breathing/value" color="#009e73"/>
              </plot>
            </DockArea>
            <DockArea name="Eye opening">
              <plot mode="TimeSeries" style="Lines">
                <curve name="/driver/eye_opening/opening" color="#cc79a7"/>
              </plot>
            </DockArea>
            <DockArea name="Quality, and whether raw samples are valid">
              <plot mode="TimeSeries" style="Lines">
                <limitY min="-0.05" max="1.05"/>
                <curve name="/driver/signal_quality/quality" color="#0072b2"/>
                <curve name="/driver/plot/ecg_raw/valid" color="#808080"/>
              </plot>
            </DockArea>
            <DockArea name="Speed, m/s">
              <plot mode="TimeSeries" style="Lines">
                <curve name="/driver/driving_context/speed_mps" color="#0072b2"/>
              </plot>
            </DockArea>
          </DockSplitter>
          <DockSplitter orientation="-" count="6" sizes="0.167;0.167;0.167;0.167;0.166;0.166">
            <DockArea name="Heart rate and breathing rate, per minute">
              <plot mode="TimeSeries" style="Lines">
                <curve name="/driver/heart_rate/heart_rate_bpm" color="#d55e00"/>
                <curve name="/driver/ventilation/breaths_per_min" color="#009e73"/>
              </plot>
            </DockArea>
            <DockArea name="HRV, ms">
              <plot mode="TimeSeries" style="LinesAndDots">
                <curve name="/driver/hrv/sdnn_ms" color="#0072b2"/>
                <curve name="/driver/hrv/rmssd_ms" color="#cc79a7"/>
              </plot>
            </DockArea>
            <DockArea name="PERCLOS; blink duration, s; share seen">
              <plot mode="TimeSeries" style="Lines">
                <curve name="/driver/eyes/perclos" color="#d55e00"/>
                <curve name="/driver/eyes/blink_duration_s" color="#cc79a7"/>
                <curve name="/driver/eyes/seen_share" color="#808080"/>
              </plot>
            </DockArea>
            <DockArea name="Score; state: 1 calibrating, 2 awake, 3 drowsy">
              <plot mode="TimeSeries" style="Lines">
                <limitY min="-0.1" max="3.1"/>
                <curve name="/driver/driver_state/score" color="#d55e00"/>
                <curve name="/driver/driver_state/state" color="#808080"/>
              </plot>
            </DockArea>
            <DockArea name="Alert level, and KSS">
              <plot mode="TimeSeries" style="Lines">
                <limitY min="-0.3" max="9.3"/>
                <curve name="/driver/plot/kss/value" color="#0072b2"/>
                <curve name="/driver/plot/alerts/value" color="#d55e00"/>
              </plot>
            </DockArea>
            <DockArea name="1 idle, 2 straight, 3 curve, 4 bump, 5 lane change">
              <plot mode="TimeSeries" style="Lines">
                <limitY min="-0.2" max="5.2"/>
                <curve name="/driver/plot/context/value" color="#0072b2"/>
              </plot>
            </DockArea>
          </DockSplitter>
        </DockSplitter>
      </Container>
    </Tab>
    <currentTabIndex index="0"/>
  </tabbed_widget>
  <use_relative_time_offset enabled="1"/>
  <streaming_buffer_size value="60"/>
  <Plugins>
    <plugin ID="ROS2 Topic Subscriber">
      <use_header_stamp value="true"/>
      <discard_large_arrays value="true"/>
      <max_array_size value="100"/>
      <boolean_strings_to_number value="true"/>
      <remove_suffix_from_strings value="true"/>
      <selected_topics value="/driver/plot/ecg_raw;/driver/plot/ecg_filtered;/driver/plot/beats;/driver/plot/breathing;/driver/plot/context;/driver/plot/alerts;/driver/plot/kss;/driver/signal_quality;/driver/heart_rate;/driver/ventilation;/driver/hrv;/driver/eye_opening;/driver/eyes;/driver/driver_state;/driver/driving_context"/>
    </plugin>
  </Plugins>
  <previouslyLoaded_Streamer name="ROS2 Topic Subscriber"/>
</root>
