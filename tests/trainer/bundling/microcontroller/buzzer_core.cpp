// An Arduino core for Buzzer.ino, with a simulated clock that soon wraps.
// The UART gives a line for each 4 ms: A0's counts, or 5000 plus the pin that is high.
// With 10000 added, the board is too slow.
// For each change of an output, it writes the level, and the sample in hexadecimal.

#include "Arduino.h"
extern "C" {
#include "board.h"
}

static uint32_t now, lines, reading;
static bool is_output[256], levels[256];

static void say(char level) {
  board_write(level), board_write(' ');
  for (int shift = 28; shift >= 0; shift -= 4) board_write("0123456789abcdef"[lines >> shift & 15]);
  board_write('\n');
}

unsigned long micros() {
  for (now += reading < 10000 ? 500 : 20000; lines <= now / 4000; lines++) {
    reading = 0;
    for (int byte; (byte = board_read(-1)) != '\n'; reading = 10 * reading + byte - '0')
      if (byte == '.') say('.');
  }
  return now - 3000000;
}

unsigned long millis() { return now / 1000; }
void pinMode(uint8_t pin, int mode) { is_output[pin] = mode == OUTPUT; }
int digitalRead(uint8_t pin) { return reading == 5000u + pin; }
int analogRead(uint8_t pin) { return pin == A0 ? reading % 10000 : 0; }
void analogReadResolution(int) {}

void digitalWrite(uint8_t pin, int level) {
  if (is_output[pin] && levels[pin] != level) say('0' + level);
  levels[pin] = level;
}

int main() {
  setup();
  for (;;) loop();
}
