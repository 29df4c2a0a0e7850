// Runs the sketch on an emulated ARM, by a simulated clock, with its bytes on standard output.
//
//     qemu-system-arm -M mps2-an385 -display none -semihosting -kernel arm.elf -append SETTINGS
//
// SETTINGS are words such as until=5000000.
// A0 reads the clock, at one 12-bit count for 16 microseconds, so a sample tells when it was taken.

#include <stdio.h>
#include <stdlib.h>

#include "Arduino.h"

// A Cortex-M finds its stack and its first instruction at address 0.
extern "C" void _start();
__attribute__((used, section(".vectors"))) static void *const VECTORS[] = {(void *)0x20010000,
                                                                           (void *)_start};

// Times are microseconds since power-up.
static int64_t now, until = 3000000, trouble_from = 1000000, trouble_until = 2000000;
static int64_t micros_at_boot;
static int64_t noise;            // Added to each reading.
static int64_t buffer = 64;      // With 0, no room is told, and a write waits for the wire.
static int64_t waits_when_full;  // As a Leonardo does when a write fills its buffer.
static int64_t high_pin = -1;    // During the trouble, this pin is high,
static int64_t stalls;           // or the processor is held,
static int64_t unread;           // or the reader takes nothing,
static int64_t closed;           // or USB has no reader, and drops what is written.

#define SETTING(name) {#name "=", &name}
static const struct {
  const char *prefix;
  int64_t *value;
} SETTINGS[] = {
    SETTING(until),  SETTING(trouble_from), SETTING(trouble_until),   SETTING(micros_at_boot),
    SETTING(noise),  SETTING(buffer),       SETTING(waits_when_full), SETTING(high_pin),
    SETTING(stalls), SETTING(unread),       SETTING(closed),
};

static int64_t byte_time, next_byte_at, queued;
static int resolution = 10;
static bool is_input[256];

static bool in_trouble() { return now >= trouble_from && now < trouble_until; }

static void fail(const char *message) {
  fprintf(stderr, "error: %s\n", message);
  exit(1);
}

static void spend(int64_t time) {
  now += time;
  if (stalls && in_trouble()) now = trouble_until;
  if (now >= until) exit(0);
  if (unread && in_trouble()) next_byte_at = now + byte_time;
  for (; queued && next_byte_at <= now; queued--) next_byte_at += byte_time;
}

unsigned long micros() {
  spend(5);
  return micros_at_boot + now;
}

void pinMode(uint8_t pin, int mode) {
#ifdef CONFIG_IDF_TARGET_ESP32
  if (pin >= 6 && pin <= 11) fail("this pin is wired to the flash");
#endif
  is_input[pin] = mode == INPUT;
}

int digitalRead(uint8_t pin) {
  if (!is_input[pin]) fail("a pin was read without pinMode");
  return pin == high_pin && in_trouble();
}

void analogReadResolution(int bits) { resolution = bits; }

int analogRead(uint8_t pin) {
  if (pin != A0) fail("the signal is at A0");
  int counts = (now / 16 + noise) % 4096;
  spend(20);
  return counts >> (12 - resolution);
}

SerialPort Serial;

void SerialPort::begin(unsigned long baud) { byte_time = 10000000 / baud; }

int SerialPort::availableForWrite() { return buffer - queued; }

size_t SerialPort::write(const uint8_t *bytes, size_t size) {
  if (closed && in_trouble()) return 0;
  for (size_t at = 0; at < size; at++) {
    putchar(bytes[at]);
    if (!queued++) next_byte_at = now + byte_time;
    while (queued > buffer || (waits_when_full && queued == buffer)) spend(1);
  }
  return size;
}

int main(int count, char **arguments) {
  static char output[4096];
  setvbuf(stdout, output, _IOFBF, sizeof output);
  for (int at = 1; at < count; at++) {
    int64_t *value = nullptr;
    for (auto &setting : SETTINGS)
      if (!strncmp(arguments[at], setting.prefix, strlen(setting.prefix))) value = setting.value;
    if (!value) fail("no such setting");
    *value = atoll(strchr(arguments[at], '=') + 1);
  }
  setup();
  for (;;) loop();
}
