// Watches an AD8232, or any analogue sensor, and sounds an active buzzer for any condition.
// A research tool, not a medical device.

#include <phasewatch.h>

const uint8_t SIGNAL_PINS[] = {A0};  // One for each of PHASEWATCH_CHANNEL_NAMES.
const uint8_t BUZZER_PIN = 8;
const bool HAS_LEAD_OFF = true;  // Make it false for a sensor without these two pins:
const uint8_t LO_PLUS_PIN = 10, LO_MINUS_PIN = 11;

const uint32_t MICROS_A_SAMPLE = 1e6 / PHASEWATCH_RATE + 0.5;
const uint32_t URGENT = PHASEWATCH_VF | PHASEWATCH_ASYSTOLE | PHASEWATCH_VT | PHASEWATCH_BRADYCARDIA;
static_assert(sizeof SIGNAL_PINS == PHASEWATCH_CHANNELS, "give each channel a pin");
static_assert(PHASEWATCH_RATE >= 0.001 && PHASEWATCH_RATE <= 2000, "micros() cannot pace this rate");

uint32_t lastMicros;

void setup() {
  pinMode(BUZZER_PIN, OUTPUT);
  if (HAS_LEAD_OFF) {
    pinMode(LO_PLUS_PIN, INPUT);
    pinMode(LO_MINUS_PIN, INPUT);
  }
  analogReadResolution(12);  // As in the sketch that records a baseline.
  // The buzzer sounds through the self-test, which tries it too, and for good if that fails.
  digitalWrite(BUZZER_PIN, HIGH);
  while (!phasewatch_self_test()) continue;
  lastMicros = micros();
}

void takeSample() {
  if (HAS_LEAD_OFF && (digitalRead(LO_PLUS_PIN) || digitalRead(LO_MINUS_PIN))) {
    phasewatch_gap(1);
    return;
  }
  float sample[PHASEWATCH_CHANNELS];
  for (uint8_t at = 0; at < PHASEWATCH_CHANNELS; at++) sample[at] = analogRead(SIGNAL_PINS[at]);
  phasewatch_push(sample, 1);
}

void loop() {
  if (uint32_t due = (micros() - lastMicros) / MICROS_A_SAMPLE) {
    lastMicros += due * MICROS_A_SAMPLE;
    if (due > 1) {  // Their moment has passed. A board that cannot keep up must be heard.
      digitalWrite(BUZZER_PIN, HIGH);
      phasewatch_gap(due - 1);
    }
    takeSample();
  }
  // Four beeps a second for what is urgent, and one in two seconds for the rest.
  uint32_t conditions = phasewatch_conditions();
  digitalWrite(BUZZER_PIN, conditions && millis() % (conditions & URGENT ? 250 : 2000) < 125);
}
