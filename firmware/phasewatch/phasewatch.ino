// Sends an AD8232, or any analogue sensor, to phasewatch in its `framed` protocol.
// For an Uno R3 or R4, Nano, Pro Mini, Mega, Leonardo, Raspberry Pi Pico or ESP32.
// A research tool, not a medical device.

const char SIGNAL_NAME[] = "ECG";  // The rhythm alarms know an ECG by its name.
const uint16_t SIGNAL_HZ = 250;    // Samples a second, from 4 to 1000.
const uint8_t SIGNAL_PIN = A0;     // The AD8232's OUTPUT.
const bool HAS_LEAD_OFF = true;    // Make it false for a sensor without these two pins:
#if defined(CONFIG_IDF_TARGET_ESP32)  // The classic ESP32 has its flash on pins 6 to 11.
const uint8_t LO_PLUS_PIN = 32, LO_MINUS_PIN = 33;
#elif defined(ARDUINO_ARCH_ESP32)  // Later ones have it on 11 or 32.
const uint8_t LO_PLUS_PIN = 4, LO_MINUS_PIN = 5;
#else
const uint8_t LO_PLUS_PIN = 10, LO_MINUS_PIN = 11;
#endif

#ifdef __AVR__
const uint32_t WIRE_BAUD = F_CPU < 16000000 ? 57600 : 115200;  // 8 MHz cannot make 115200 well.
#else
const uint32_t WIRE_BAUD = 115200;
#endif

const char SIGNAL_UNIT[] = "counts";
const uint32_t MICROS_A_SECOND = 1000000;
const uint32_t MICROS_A_SAMPLE = (MICROS_A_SECOND + SIGNAL_HZ / 2) / SIGNAL_HZ;
const uint32_t MICROS_A_BYTE = 10 * MICROS_A_SECOND / WIRE_BAUD + 1;
const uint8_t SAMPLES_A_FRAME = (SIGNAL_HZ + 49) / 50;  // A frame about every 20 ms.
const uint8_t BACKLOG_SAMPLES = 128;
const int16_t MARK_LEAD_OFF = -1, MARK_MISSED = -2;
const uint8_t KIND_DESCRIPTOR = 1, KIND_SAMPLES = 2, KIND_LEAD_OFF = 4;
const uint8_t DESCRIPTOR_BYTES = 38 + (sizeof SIGNAL_NAME - 1) + (sizeof SIGNAL_UNIT - 1);
static_assert(SIGNAL_HZ >= 4 && SIGNAL_HZ <= 1000, "SIGNAL_HZ is from 4 to 1000");
static_assert(sizeof SIGNAL_NAME <= 65, "SIGNAL_NAME has at most 64 bytes");

int16_t backlog[BACKLOG_SAMPLES];
uint32_t dueMicros, streamId;
uint32_t samplesTaken, samplesFramed, samplesAtDescriptor;  // Lost ones count too.
uint8_t frameBytes[15 + DESCRIPTOR_BYTES + 2 * SAMPLES_A_FRAME + 4];  // Room for either payload.
uint8_t frameSize, frameWritten;
uint16_t frameCrc16;
uint32_t frameCrc32;
bool serialTellsRoom;

// Unsigned differences hold across the wrap of micros(), and through a stall of up to 71 minutes.
uint32_t microsLeft(uint32_t now) {
  uint32_t left = dueMicros - now;
  return left <= MICROS_A_SECOND ? left : 0;
}

void sampleIfDue() {
  uint32_t now = micros();
  if (microsLeft(now)) return;
  uint32_t late = now - dueMicros, count = 1;
  if (late < MICROS_A_SAMPLE / 2) {
    bool isOff = HAS_LEAD_OFF && (digitalRead(LO_PLUS_PIN) || digitalRead(LO_MINUS_PIN));
    backlog[samplesTaken % BACKLOG_SAMPLES] = isOff ? MARK_LEAD_OFF : analogRead(SIGNAL_PIN);
  } else {
    // After a stall, readings that caught up would all show the same moment.
    count = (late + MICROS_A_SAMPLE / 2 + 1) / MICROS_A_SAMPLE;
    for (uint8_t at = 0; at < count && at < BACKLOG_SAMPLES; at++)
      backlog[(samplesTaken + at) % BACKLOG_SAMPLES] = MARK_MISSED;
  }
  samplesTaken += count;
  dueMicros += count * MICROS_A_SAMPLE;
}

uint16_t addToCrc16(uint16_t crc, uint8_t value) {
  crc ^= (uint16_t)value << 8;
  for (uint8_t step = 0; step < 8; step++) crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
  return crc;
}

uint32_t addToCrc32(uint32_t crc, uint8_t value) {
  crc ^= value;
  for (uint8_t step = 0; step < 8; step++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
  return crc;
}

// Byte by byte, lowest first, because each processor pads a struct in its own way.
void putNumber(uint32_t number, uint8_t size) {
  for (; size; size--, number >>= 8) {
    frameBytes[frameSize++] = (uint8_t)number;
    frameCrc16 = addToCrc16(frameCrc16, (uint8_t)number);
    frameCrc32 = addToCrc32(frameCrc32, (uint8_t)number);
    sampleIfDue();  // On an AVR, a whole frame's checks can outlast a sample.
  }
}

// An AVR's double has only 32 bits, so the protocol's 64 are made from a float's. Not below 0.
void putFloat64(float value) {
  uint32_t bits;
  memcpy(&bits, &value, sizeof bits);
  putNumber(bits << 29, 4);
  putNumber(bits ? (bits >> 3) + ((uint32_t)(1023 - 127) << 20) : 0, 4);
}

void putText(const char *text) {
  while (*text) putNumber(*text++, 1);
}

void beginFrame(uint8_t kind, uint16_t payloadSize) {
  frameSize = frameWritten = 0;
  frameCrc16 = 0xFFFF;
  frameCrc32 = 0xFFFFFFFF;
  putNumber(0x9CF7, 2);  // Sync.
  putNumber(kind, 1);
  putNumber(payloadSize, 2);
  putNumber(streamId, 4);
  putNumber(samplesFramed, 4);
  putNumber(frameCrc16, 2);
}

void endFrame() { putNumber(~frameCrc32, 4); }

void frameDescriptor() {
  beginFrame(KIND_DESCRIPTOR, DESCRIPTOR_BYTES);
  putNumber(1, 1);    // Version.
  putNumber('h', 1);  // Samples are int16.
  putNumber(1, 2);    // Channels.
  putFloat64((float)MICROS_A_SECOND / MICROS_A_SAMPLE);
  putFloat64(1);  // Speed.
  putFloat64(1);  // Gain.
  putFloat64(0);  // Offset.
  putNumber(sizeof SIGNAL_NAME - 1, 1);
  putNumber(sizeof SIGNAL_UNIT - 1, 1);
  putText(SIGNAL_NAME);
  putText(SIGNAL_UNIT);
  endFrame();
  samplesAtDescriptor = samplesFramed;
}

// What is skipped here, the reader counts as lost from the sequence.
void frameNext() {
  if (samplesTaken - samplesFramed > BACKLOG_SAMPLES)
    samplesFramed = samplesTaken - SAMPLES_A_FRAME;
  if (samplesTaken - samplesFramed < SAMPLES_A_FRAME) return;
  if (samplesFramed - samplesAtDescriptor >= SIGNAL_HZ) {
    frameDescriptor();
    return;
  }
  int16_t batch[SAMPLES_A_FRAME];  // A copy, since sampling goes on while it is framed.
  uint8_t count = 0;
  bool isOff = false;
  for (; count < SAMPLES_A_FRAME; count++) {
    batch[count] = backlog[(samplesFramed + count) % BACKLOG_SAMPLES];
    if (batch[count] == MARK_MISSED) break;
    isOff |= batch[count] == MARK_LEAD_OFF;
  }
  if (!count) {
    samplesFramed++;
    return;
  }
  if (isOff) {
    beginFrame(KIND_LEAD_OFF, 2);
    putNumber(count, 2);
  } else {
    beginFrame(KIND_SAMPLES, 2 * count);
    for (uint8_t at = 0; at < count; at++) putNumber(batch[at], 2);
  }
  endFrame();
  samplesFramed += count;
}

// Writes only as much as cannot hold up the next sample.
void writeSome() {
  uint8_t size = frameSize - frameWritten;
  // The Uno R4 WiFi and Mbed cores always say that there is no room.
  int room = Serial.availableForWrite() - 1;  // A Leonardo waits if its buffer is filled exactly.
  serialTellsRoom |= room > 0;
  if (serialTellsRoom && room <= 0) return;
  if (serialTellsRoom && room < size) size = room;
  // A write may last until its bytes have left.
  uint32_t left = microsLeft(micros());
  while (size > 1 && size * MICROS_A_BYTE > left) size /= 2;
  Serial.write(frameBytes + frameWritten, size);
  frameWritten += size;  // USB with no reader drops them, as a wire would.
}

void setup() {
  Serial.begin(WIRE_BAUD);
  if (HAS_LEAD_OFF) {
    pinMode(LO_PLUS_PIN, INPUT);
    pinMode(LO_MINUS_PIN, INPUT);
  }
#ifndef __AVR__
  analogReadResolution(12);  // An R4 or a Pico gives only 10 bits unless asked.
#endif
  // The converter's noise names this stream, so that a reboot is told from a gap.
  for (uint8_t turn = 0; turn < 64; turn++) streamId = addToCrc32(streamId, analogRead(SIGNAL_PIN));
  dueMicros = micros() + MICROS_A_SAMPLE;
  frameDescriptor();
}

void loop() {
  sampleIfDue();
  if (frameWritten < frameSize) writeSome();
  else frameNext();
}
