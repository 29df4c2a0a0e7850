// What our sketches may use of a 32-bit Arduino core. It is no vendor's core.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { INPUT, OUTPUT };
enum { LOW, HIGH };
const uint8_t A0 = 26;

unsigned long micros();
unsigned long millis();
void pinMode(uint8_t pin, int mode);
int digitalRead(uint8_t pin);
void digitalWrite(uint8_t pin, int level);
int analogRead(uint8_t pin);
void analogReadResolution(int bits);

extern struct SerialPort {
  void begin(unsigned long baud);
  int availableForWrite();
  size_t write(const uint8_t *bytes, size_t size);
} Serial;

void setup();
void loop();
