// Runs a sketch on a simulated clock, and reports its baud rate, timer and LED on standard error.
//
// Each tick of the timer reads a line of standard input: 1 if the sketch's loop is stalled, and then
// pairs of a pin and its level. Reading any other pin is an error. The program ends with its input.
#include <Arduino.h>
#include <assert.h>
#include <esp_timer.h>
#include <hardware/adc.h>
#include <pico/time.h>

#include <functional>
#include <iostream>
#include <map>
#include <sstream>

SerialPort Serial;
static std::function<void()> on_timer;
static std::map<unsigned, int> levels, modes;
static uint64_t now_us, due_us, period_us;
static unsigned adc_pin;
static bool adc_is_on;

static void start_timer(uint64_t period) {
  period_us = period;
  due_us = now_us + period;
  std::cerr << "period " << period << "\n";
}

void delay(uint32_t ms) {
  static int calls_without_timer;
  if (!period_us && ++calls_without_timer > 1) exit(1);
  now_us += 1000 * ms;
  for (bool stalled = false; period_us && (stalled || due_us <= now_us); due_us += period_us) {
    std::string line;
    if (!std::getline(std::cin, line)) exit(0);
    std::istringstream words(line);
    words >> stalled;
    for (unsigned pin; words >> pin;) words >> levels[pin];
    now_us = std::max(now_us, due_us);
    on_timer();
  }
}

unsigned long millis() { return now_us / 1000; }
void pinMode(uint8_t pin, uint8_t mode) { modes[pin] = mode; }

int digitalRead(uint8_t pin) {
  assert(modes.at(pin) == INPUT);
  return levels.at(pin);
}

void digitalWrite(uint8_t pin, uint8_t level) {
  assert(modes.at(pin) == OUTPUT);
  if (level != levels[pin]) std::cerr << (level ? "on " : "off ") << millis() << "\n";
  levels[pin] = level;
}

uint16_t analogRead(uint8_t pin) { return period_us ? levels.at(pin) : 0; }
void analogReadResolution(uint8_t bits) { assert(bits == 12); }

int esp_timer_create(const esp_timer_create_args_t *settings, esp_timer_handle_t *timer) {
  on_timer = std::bind(settings->callback, settings->arg);
  *timer = nullptr;
  return ESP_OK;
}

int esp_timer_start_periodic(esp_timer_handle_t, uint64_t period) {
  start_timer(period);
  return ESP_OK;
}

void adc_init() { adc_is_on = true; }
void adc_gpio_init(unsigned pin) { modes[pin] = INPUT; }
void adc_select_input(unsigned input) { adc_pin = 26 + input; }

uint16_t adc_read() {
  assert(adc_is_on);
  return digitalRead(adc_pin);
}

bool add_repeating_timer_us(int64_t delay_us, bool (*callback)(repeating_timer_t *), void *,
                            repeating_timer_t *timer) {
  assert(delay_us < 0);  // A positive one would count from the end of each call, and so drift.
  on_timer = [=] { assert(callback(timer)); };
  start_timer(-delay_us);
  return true;
}

int main() {
  setup();
  for (;;) loop();
}
