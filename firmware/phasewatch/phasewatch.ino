// Sends an AD8232, or any analogue sensor, to phasewatch in its `framed` protocol.
// For an Uno R3, Nano, Pro Mini, Mega or Leonardo. A research tool, not a medical device.

#include <avr/sleep.h>
#include <util/atomic.h>
#include <util/crc16.h>

const char NAME[] = "ECG";       // The rhythm alarms know an ECG by its name.
const uint16_t RATE = 250;       // Samples a second, from 4 to 1000.
const uint8_t SIGNAL_PIN = A0;   // The AD8232's OUTPUT.
const bool HAS_LEAD_OFF = true;  // Make it false for a sensor without these two pins:
const uint8_t LO_PLUS_PIN = 10, LO_MINUS_PIN = 11;

const uint32_t BAUD = F_CPU < 16000000 ? 57600 : 115200;  // 8 MHz cannot make 115200 well.
const uint32_t TICKS_A_SECOND = F_CPU / 64;
const uint16_t TICKS_A_SAMPLE = TICKS_A_SECOND / RATE;
const uint8_t BATCH = (RATE + 49) / 50, RING = 128;  // A frame about every 20 ms.
const int16_t OFF = -1;
enum Kind : uint8_t { DESCRIPTOR = 1, SAMPLES = 2, LEAD_OFF = 4 };
static_assert(RATE >= 4, "Timer 1 cannot count so long");

volatile int16_t ring[RING];
volatile uint32_t taken;
uint32_t stream, sent, described;

ISR(TIMER1_COMPA_vect) {
  bool isOff = HAS_LEAD_OFF && (digitalRead(LO_PLUS_PIN) || digitalRead(LO_MINUS_PIN));
  ring[taken % RING] = isOff ? OFF : analogRead(SIGNAL_PIN);
  taken++;
}

uint32_t addToCrc32(uint32_t crc, const void *data, uint16_t size) {
  for (uint16_t at = 0; at < size; at++) {
    crc ^= ((const uint8_t *)data)[at];
    for (uint8_t bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
  }
  return crc;
}

void sendFrame(Kind kind, const void *payload, uint16_t size) {
  struct {
    uint8_t sync[2], kind;
    uint16_t size;
    uint32_t stream, sequence;
    uint16_t check;
  } header = {{0xF7, 0x9C}, kind, size, stream, sent, 0xFFFF};
  for (uint8_t at = 0; at < sizeof header - 2; at++)
    header.check = _crc_xmodem_update(header.check, ((uint8_t *)&header)[at]);
  uint32_t check = ~addToCrc32(addToCrc32(~0UL, &header, sizeof header), payload, size);
  Serial.write((const uint8_t *)&header, sizeof header);
  Serial.write((const uint8_t *)payload, size);
  Serial.write((const uint8_t *)&check, sizeof check);
}

// An AVR's double has only 32 bits, so the protocol's are made by hand. For values above 0.
uint64_t asFloat64(float value) {
  uint32_t bits;
  memcpy(&bits, &value, sizeof bits);
  return ((uint64_t)bits << 29) + ((1023ULL - 127) << 52);
}

void describe() {
  struct {
    uint8_t version = 1, encoding = 'h';
    uint16_t channels = 1;
    uint64_t rate = asFloat64((float)TICKS_A_SECOND / TICKS_A_SAMPLE), speed = asFloat64(1);
    uint64_t gain = asFloat64(1), offset = 0;
    uint8_t nameSize = sizeof NAME - 1, unitSize = 6;
    char name[sizeof NAME - 1], unit[6] = {'c', 'o', 'u', 'n', 't', 's'};
  } descriptor;
  memcpy(descriptor.name, NAME, sizeof descriptor.name);
  sendFrame(DESCRIPTOR, &descriptor, sizeof descriptor);
  described = sent;
}

void setup() {
  Serial.begin(BAUD);
  // The converter's noise names this stream, so that a reboot is told from a gap.
  for (uint8_t round = 0; round < 64; round++) {
    int16_t noise = analogRead(SIGNAL_PIN);
    stream = addToCrc32(stream, &noise, sizeof noise);
  }
  describe();
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS11) | _BV(CS10);  // Count F_CPU / 64, and start again at OCR1A.
  OCR1A = TICKS_A_SAMPLE - 1;
  TCNT1 = 0;
  TIMSK1 = _BV(OCIE1A);
}

void loop() {
  int16_t batch[BATCH];
  bool isReady, isOff = false;
  ATOMIC_BLOCK(ATOMIC_FORCEON) {
    // If the link was too slow, skip ahead. The reader counts the loss from the sequence.
    if (taken - sent > RING) sent = taken - BATCH;
    isReady = taken - sent >= BATCH;
    for (uint8_t at = 0; isReady && at < BATCH; at++) {
      batch[at] = ring[(sent + at) % RING];
      isOff |= batch[at] == OFF;
    }
  }
  if (!isReady) {
    sleep_mode();  // Until the next interrupt.
    return;
  }
  if (sent - described >= RATE) describe();
  const uint16_t count = BATCH;
  if (isOff) sendFrame(LEAD_OFF, &count, sizeof count);
  else sendFrame(SAMPLES, batch, sizeof batch);
  sent += BATCH;
}
