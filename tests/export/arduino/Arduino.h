// A stand-in for the Arduino core. It declares only what the example uses, as the real cores do.
#pragma once
#include <math.h>
#include <stdint.h>
#include <stdio.h>

enum { LOW, HIGH };
enum { INPUT, OUTPUT };

void setup();
void loop();
void pinMode(uint8_t pin, uint8_t mode);
int digitalRead(uint8_t pin);
void digitalWrite(uint8_t pin, uint8_t level);
unsigned long millis();
void delay(uint32_t ms);

// On a Pico, analogRead takes a mutex. It is left out there, so that a call to it cannot compile.
#ifdef ARDUINO_ARCH_ESP32
uint16_t analogRead(uint8_t pin);
void analogReadResolution(uint8_t bits);
#else
#define LED_BUILTIN 25
#endif

struct SerialPort {
  void begin(unsigned long baud) { fprintf(stderr, "baud %lu\n", baud); }
  explicit operator bool() const { return true; }
  void print(const char *text) { printf("%s", text); }
  void print(int number) { printf("%d", number); }
  void print(unsigned long number) { printf("%lu", number); }
  void print(double number, int digits) { printf("%.*f", digits, number); }
  void println(const char *text = "") { printf("%s\r\n", text); }
};
extern SerialPort Serial;
