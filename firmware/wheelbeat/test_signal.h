// A made-up heart and breath, for trying the whole chain with nobody wired up.
#pragma once

#include <Arduino.h>

#include "config.h"
#include "frame.h"

class TestSignal {
 public:
  bool on = TEST_SIGNAL;

  // Takes the serial port's bytes, and obeys lines such as "bpm 90".
  void listen(char letter) {
    if (letter != '\n' && letter != '\r') {
      if (length < sizeof(line) - 1) line[length++] = letter;
      return;
    }
    line[length] = '\0';
    length = 0;
    char* space = strchr(line, ' ');
    if (space && isdigit(space[1])) {
      *space = '\0';
      obey(line, atol(space + 1));
    }
  }

  void fill(Frame& frame, uint32_t tick) {
    frame.contents = HAS_WHEEL | HAS_MAGNITUDE | IS_TEST_SIGNAL;
    frame.wheel = heart() + sineNoise(tick) + spike();
    if (tick % IMPEDANCE_DIVIDER == 0) {
      frame.status = NEW_IMPEDANCE;
      frame.impedance[0] = 10000 + 200 * sin(TWO_PI / BREATH_TICKS * (tick % BREATH_TICKS));
    }
  }

 private:
  static constexpr int16_t R_HEIGHT = 300;
  static constexpr uint16_t MINUTE_TICKS = 60 * RATE_HZ;
  static constexpr uint16_t BREATH_TICKS = MINUTE_TICKS / 15;

  uint16_t bpm = TEST_BPM, noise = TEST_NOISE, noiseHz = TEST_NOISE_HZ, spikes = TEST_SPIKES;
  uint16_t phase = 0;  // of the beat, from 0 to MINUTE_TICKS
  char line[16];
  uint8_t length = 0;

  void obey(const char* name, long value) {
    if (!strcmp(name, "test")) on = value;
    if (!strcmp(name, "bpm")) bpm = constrain(value, 20, 240);
    if (!strcmp(name, "noise")) noise = constrain(value, 0, 1000);
    if (!strcmp(name, "hz")) noiseHz = constrain(value, 1, 200);
    if (!strcmp(name, "spikes")) spikes = constrain(value, 0, 600);
  }

  // A parabola's cap.
  static int16_t wave(int16_t ms, int16_t middleMs, int16_t halfMs, int16_t height) {
    const int32_t off = ms - middleMs;
    return abs(off) < halfMs ? height - height * off * off / (halfMs * halfMs) : 0;
  }

  int16_t heart() {
    phase = (phase + bpm) % MINUTE_TICKS;
    // Above 100 beats a minute the waves are squeezed to fit.
    const int16_t ms = 1000UL / RATE_HZ * phase / min(bpm, 100);
    return wave(ms, 60, 45, 35) + wave(ms, 192, 12, -30) + wave(ms, 220, 20, R_HEIGHT) +
           wave(ms, 250, 14, -70) + wave(ms, 470, 85, 70);
  }

  int16_t sineNoise(uint32_t tick) const {
    if (!noise) return 0;
    return R_HEIGHT / 100 * noise * sin(TWO_PI / RATE_HZ * (tick * noiseHz % RATE_HZ));
  }

  int16_t spike() const { return spikes && random(MINUTE_TICKS) < spikes ? 2 * R_HEIGHT : 0; }
};
