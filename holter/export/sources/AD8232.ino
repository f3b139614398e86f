// An AD8232 on an ESP32 (Arduino core 2 or 3) or a Pico (Arduino-Pico). It prints beats and findings
// on the serial port, at 115200 baud. The LED blinks at a beat, and stays on during a finding.
// $notice Edit a copy.
//
// For research. NOT A MEDICAL DEVICE: never rely on it to watch over a person.
//
// WARNING: nothing here isolates the person from the supply. While the electrodes are on, run from
// batteries. A laptop on the USB cable must be unplugged from the mains, as must all wired to it.
//
//   AD8232   ESP32    ESP32-S2, S3, C3, C6   Pico
//   3.3V     3V3      3V3                    3V3(OUT)
//   GND      GND      GND                    AGND
//   OUTPUT   GPIO34   GPIO1                  GP26
//   LO+      GPIO32   GPIO4                  GP14
//   LO-      GPIO33   GPIO5                  GP15
//
// For several leads, use an AD8232 for each, and add its pins to LEAD_PINS. Connect the right-leg
// electrode of only one. OUTPUT needs a pin of ADC1 on an ESP32, and GP26 to GP28 on a Pico.
#include <holter.h>

// With 1, the sketch only prints its samples, for `holter monitor PORT` on the computer.
// If they need more than 115200 baud (see BAUD below), add `--baud 921600`.
#ifndef PRINT_SAMPLES
#define PRINT_SAMPLES 0
#endif

struct LeadPins {
  uint8_t output, offPlus, offMinus;
};

#if defined(ARDUINO_ARCH_ESP32)
#include <esp_timer.h>
#ifdef CONFIG_IDF_TARGET_ESP32
const LeadPins LEAD_PINS[] = {{34, 32, 33}};
#else
const LeadPins LEAD_PINS[] = {{1, 4, 5}};
#endif
#elif defined(ARDUINO_ARCH_RP2040) && !defined(ARDUINO_ARCH_MBED)
#include <hardware/adc.h>
#include <pico/time.h>
const LeadPins LEAD_PINS[] = {{26, 14, 15}};
const uint8_t FIRST_ADC_PIN = 26;
#else
#error "This sketch is for an ESP32 or Arduino-Pico. For another board, write readAdc and startTimer."
#endif
static_assert(sizeof LEAD_PINS / sizeof *LEAD_PINS == HOLTER_LEADS,
              "Add a row of pins to LEAD_PINS for each lead of this export.");

#ifdef LED_BUILTIN
const uint8_t LIGHT_PIN = LED_BUILTIN;
#else
const uint8_t LIGHT_PIN = 2;
#endif

const uint32_t PERIOD_US = (uint32_t)(1e6 / HOLTER_FS + 0.5);  // at most 0.2 % off, at 4096 Hz
const uint32_t BLOCK_LENGTH = (uint32_t)(HOLTER_FS / 25);      // 40 ms are handled at once
const uint32_t RING_LENGTH = HOLTER_FS <= 512 ? 1024 : 8192;   // 2 s or more; a power of two
const uint32_t LINE_BYTES = 12 + 5 * HOLTER_LEADS;             // of a printed sample, at most
const uint32_t BAUD = PRINT_SAMPLES && HOLTER_FS * LINE_BYTES > 11000 ? 921600 : 115200;
const uint32_t BLINK_MS = 80;
const int16_t NO_SAMPLE = -1;

// Only the timer writes these two. It never waits: a late reader finds its samples overwritten.
volatile int16_t ring[RING_LENGTH][HOLTER_LEADS];
volatile uint32_t samplesWritten = 0;

uint32_t samplesRead = 0;
holter_t monitor;
bool running = false;
uint32_t lastBeatMs = 0;
int openFindings = 0;

int16_t readAdc(uint8_t pin) {
#ifdef ARDUINO_ARCH_ESP32
  return (int16_t)analogRead(pin);
#else
  // This runs in an interrupt, and analogRead would take a mutex.
  adc_select_input(pin - FIRST_ADC_PIN);
  return (int16_t)adc_read();
#endif
}

void takeSample() {
  const uint32_t count = samplesWritten;
  for (int lead = 0; lead < HOLTER_LEADS; lead++) {
    const LeadPins &pins = LEAD_PINS[lead];
    const bool off = digitalRead(pins.offPlus) == HIGH || digitalRead(pins.offMinus) == HIGH;
    ring[count % RING_LENGTH][lead] = off ? NO_SAMPLE : readAdc(pins.output);
  }
  __sync_synchronize();  // The reader may be on another core.
  samplesWritten = count + 1;
}

bool startTimer() {
#ifdef ARDUINO_ARCH_ESP32
  // An esp_timer calls from a task. A hardware timer's interrupt could not call analogRead.
  analogReadResolution(12);
  for (const LeadPins &pins : LEAD_PINS) analogRead(pins.output);  // The first call is slow.
  esp_timer_create_args_t settings = {};
  settings.callback = [](void *) { takeSample(); };
  settings.dispatch_method = ESP_TIMER_TASK;
  settings.name = "ecg";
  esp_timer_handle_t timer;
  return esp_timer_create(&settings, &timer) == ESP_OK &&
         esp_timer_start_periodic(timer, PERIOD_US) == ESP_OK;
#else
  adc_init();
  for (const LeadPins &pins : LEAD_PINS) adc_gpio_init(pins.output);
  static repeating_timer_t timer;
  const auto onTimer = [](repeating_timer_t *) {
    takeSample();
    return true;
  };
  // A negative delay counts from the start of one call to the start of the next.
  return add_repeating_timer_us(-(int64_t)PERIOD_US, onTimer, nullptr, &timer);
#endif
}

// A sample that the timer has overwritten is missing, so that time never slips.
void readSample(float *values) {
  for (int lead = 0; lead < HOLTER_LEADS; lead++) {
    __sync_synchronize();
    const int16_t value = ring[samplesRead % RING_LENGTH][lead];
    __sync_synchronize();
    const bool overwritten = samplesWritten - samplesRead >= RING_LENGTH;
    values[lead] = overwritten || value == NO_SAMPLE ? NAN : (float)value;
  }
  samplesRead++;
}

// A line has the time in microseconds and each lead's value. "!" stands for a missing one.
void printSample(uint32_t number, const float *values) {
  Serial.print((unsigned long)(number * PERIOD_US));
  for (int lead = 0; lead < HOLTER_LEADS; lead++) {
    Serial.print(",");
    if (isnan(values[lead])) Serial.print("!");
    else Serial.print((int)values[lead]);
  }
  Serial.println();
}

void printEvent(const holter_event_t *event, void *) {
  static const char *const KINDS[] = {"VF", "asystole", "VT", "AF", "pause", "bradycardia", "SVT",
                                      "tachycardia"};
  static const char *const REASONS[] = {"", "electrode off or samples lost", "flat line",
                                        "at the rail", "mains hum", "noise", "no beats"};
  Serial.print(event->time, 3);
  Serial.print(" s  ");
  switch (event->type) {
    case HOLTER_BEAT:
      lastBeatMs = millis();
      Serial.print(event->readable ? "beat" : "beat, unreadable");
      if (event->readable && !isnan(event->rr)) {
        Serial.print(", ");
        Serial.print(60 / event->rr, 0);
        Serial.print(" bpm");
      }
      break;
    case HOLTER_ECTOPIC:
      if (!event->certain) Serial.print("possible ");
      Serial.print(event->label == 'V' ? "ventricular ectopic" : "supraventricular ectopic");
      break;
    case HOLTER_AF_START:
    case HOLTER_RHYTHM_START:
    case HOLTER_AF_END:
    case HOLTER_RHYTHM_END: {
      const bool starts = event->type == HOLTER_AF_START || event->type == HOLTER_RHYTHM_START;
      openFindings += starts ? 1 : -1;
      if (!event->certain) Serial.print("possible ");
      Serial.print(KINDS[event->kind]);
      Serial.print(starts ? " starts" : " ends");
      break;
    }
    case HOLTER_SIGNAL_LOST:
      Serial.print("signal lost: ");
      Serial.print(REASONS[event->reason]);
      break;
    case HOLTER_SIGNAL_RESTORED:
      Serial.print("signal restored");
      break;
    case HOLTER_LEAD_LOST:
    case HOLTER_LEAD_RESTORED:
      Serial.print("lead ");
      Serial.print((int)event->lead);
      Serial.print(event->type == HOLTER_LEAD_LOST ? " lost: " : " restored");
      Serial.print(REASONS[event->reason]);
      break;
  }
  Serial.println();
}

void setup() {
  Serial.begin(BAUD);
  while (!Serial && millis() < 3000) delay(10);  // A USB port takes a moment to open.
  pinMode(LIGHT_PIN, OUTPUT);
  for (const LeadPins &pins : LEAD_PINS) {
    pinMode(pins.offPlus, INPUT);
    pinMode(pins.offMinus, INPUT);
  }
  if (!PRINT_SAMPLES) {
    if (!holter_self_test(&monitor)) return;
    Serial.println("Self-test passed. For research: this is not a medical device.");
    holter_init(&monitor);
  }
  running = startTimer();
}

void loop() {
  if (!running) {
    Serial.println("Stopped: the self-test failed (check the compiler's flags), or no timer is free.");
    delay(2000);
    return;
  }
  digitalWrite(LIGHT_PIN, openFindings > 0 || millis() - lastBeatMs < BLINK_MS ? HIGH : LOW);
  if (samplesWritten - samplesRead < BLOCK_LENGTH) {
    delay(1);
    return;
  }
  static float block[BLOCK_LENGTH * HOLTER_LEADS];
  for (uint32_t i = 0; i < BLOCK_LENGTH; i++) {
    readSample(&block[i * HOLTER_LEADS]);
    if (PRINT_SAMPLES) printSample(samplesRead - 1, &block[i * HOLTER_LEADS]);
  }
  if (!PRINT_SAMPLES) holter_push(&monitor, block, BLOCK_LENGTH, printEvent, nullptr);
}
