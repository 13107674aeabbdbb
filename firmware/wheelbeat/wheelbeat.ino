// Samples ECG and impedance at 500 Hz on an Arduino Uno, and sends them in the wheelbeat format.
// Say what is wired in config.h. Electrodes on a person need an isolated front end.

#include "config.h"
#include "frame.h"
#include "sampler.h"
#include "test_signal.h"

constexpr int16_t ADC_MIDDLE = 512;
constexpr uint16_t ADC_TOP = 1023;
constexpr uint8_t SEAT_OFF_PINS = _BV(PINB0) | _BV(PINB1);   // D8, D9
constexpr uint8_t WHEEL_OFF_PINS = _BV(PINB2) | _BV(PINB3);  // D10, D11

TestSignal testSignal;

bool atRail(uint16_t value, uint16_t top) { return value == 0 || value >= top; }

void addWheel(Frame& frame, const Reading& reading) {
  const uint16_t plain = reading.inputs[WHEEL_IN], reversed = reading.inputs[REVERSED_IN];
  frame.contents |= HAS_WHEEL;
  if (WHEEL_CHANNELS == 2) {
    // Each channel carries one polarity, so it is normal for the other to rest at zero.
    frame.wheel = int16_t(plain) - int16_t(reversed);
    if (max(plain, reversed) >= ECG_TOP) frame.status |= WHEEL_CLIPPED;
  } else {
    frame.wheel = int16_t(plain) - ADC_MIDDLE;
    if (atRail(plain, ECG_TOP)) frame.status |= WHEEL_CLIPPED;
  }
  if (WHEEL_LEAD_OFF && (reading.pins & WHEEL_OFF_PINS)) frame.status |= WHEEL_OFF;
}

void addSeat(Frame& frame, const Reading& reading) {
  frame.contents |= HAS_SEAT;
  frame.seat = int16_t(reading.inputs[SEAT_IN]) - ADC_MIDDLE;
  if (atRail(reading.inputs[SEAT_IN], ECG_TOP)) frame.status |= SEAT_CLIPPED;
  if (SEAT_LEAD_OFF && (reading.pins & SEAT_OFF_PINS)) frame.status |= SEAT_OFF;
}

// Sends the sum of each 40 ms, which gains resolution and holds whole cycles of 50 Hz hum.
void addImpedance(Frame& frame, const Reading& reading) {
  static uint32_t sums[2];
  static uint8_t count;
  static bool clipped;
  frame.contents |= HAS_LEVEL_VARIATION;
  for (uint8_t i = 0; i < 2; i++) {
    sums[i] += reading.inputs[LEVEL_IN + i];
    clipped |= atRail(reading.inputs[LEVEL_IN + i], ADC_TOP);
  }
  count++;
  if ((reading.tick + 1) % IMPEDANCE_DIVIDER && count < IMPEDANCE_DIVIDER) return;
  frame.status |= NEW_IMPEDANCE | (clipped ? IMPEDANCE_CLIPPED : 0);
  for (uint8_t i = 0; i < 2; i++) {
    frame.impedance[i] = sums[i] * IMPEDANCE_DIVIDER / count;
    sums[i] = 0;
  }
  count = 0;
  clipped = false;
}

void setup() {
  Serial.begin(115200);
  sampler::begin();
}

void loop() {
  if (Serial.available()) testSignal.listen(Serial.read());

  Reading reading;
  if (!sampler::take(reading)) return;
  Frame frame;
  frame.counter = reading.tick;
  if (testSignal.on) {
    testSignal.fill(frame, reading.tick);
  } else {
    if (WHEEL_CHANNELS) addWheel(frame, reading);
    if (SEAT) addSeat(frame, reading);
    if (IMPEDANCE) addImpedance(frame, reading);
  }
  frame.seal();
  Serial.write(frame.bytes(), sizeof(frame));
}
