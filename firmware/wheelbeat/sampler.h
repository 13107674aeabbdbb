// Reads the inputs at every tick of Timer 1, whatever the main loop is doing.
//
// Each conversion starts the next from its own short interrupt. Waiting for five of them in the
// timer's interrupt would keep the serial port idle for longer than it can spare.
#pragma once

#include <Arduino.h>
#include <util/atomic.h>

#include "frame.h"

enum Input : uint8_t { WHEEL_IN, REVERSED_IN, SEAT_IN, LEVEL_IN, VARIATION_IN, INPUT_COUNT };

struct Reading {
  uint32_t tick;
  uint16_t inputs[INPUT_COUNT];  // A0 to A4
  uint8_t pins;                  // D8 to D13
};

namespace sampler {

Reading partial, whole;
uint32_t ticks;
uint8_t converting;
volatile bool ready;

inline void convert(uint8_t input) {
  converting = input;
  ADMUX = _BV(REFS0) | input;
  ADCSRA |= _BV(ADSC);
}

inline void begin() {
  ADCSRA = _BV(ADEN) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);  // 104 us a conversion
  TCCR1B = 0;
  TCCR1A = 0;
  TCNT1 = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11);
  OCR1A = F_CPU / 8 / RATE_HZ - 1;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
}

// A reading that isn't taken in time is replaced, and the host sees the gap in the counter.
inline bool take(Reading& reading) {
  if (!ready) return false;
  ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
    reading = whole;
    ready = false;
  }
  return true;
}

}  // namespace sampler

ISR(TIMER1_COMPA_vect) {
  sampler::partial.tick = sampler::ticks++;
  sampler::partial.pins = PINB;
  sampler::convert(WHEEL_IN);
}

ISR(ADC_vect) {
  using namespace sampler;
  partial.inputs[converting] = ADC;
  if (converting + 1 < INPUT_COUNT) {
    convert(converting + 1);
  } else {
    whole = partial;
    ready = true;
  }
}
