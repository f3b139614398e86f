#pragma once
#include <stdint.h>

typedef struct repeating_timer {
  int64_t delay_us;
} repeating_timer_t;

bool add_repeating_timer_us(int64_t delay_us, bool (*callback)(repeating_timer_t *), void *user,
                            repeating_timer_t *timer);
