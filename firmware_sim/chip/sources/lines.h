/* Reads and prints lines of text on the UART. It avoids printf, which would need a heap. */
#ifndef LINES_H
#define LINES_H

#include <stdbool.h>
#include <stdint.h>

#include "board.h"

/* Reads one line, which has a value for each lead. A value is NaN unless it is a whole number.
 * Returns false at the end of the recording. */
bool read_sample(float *sample, int leads);

void print(const char *text);

/* Each of these prints " name=value". A number must not be negative. */
void print_word(const char *name, const char *word);
void print_whole(const char *name, int64_t value);
void print_decimal(const char *name, double value); /* to three decimal places, or nan */

#endif
