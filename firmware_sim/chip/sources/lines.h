/* Lines of text on the UART, without printf and the heap that it would bring. */
#ifndef LINES_H
#define LINES_H

#include <stdbool.h>
#include <stdint.h>

#include "board.h"

bool read_sample(float *sample); /* false at the end of the recording */
void print(const char *text);
/* Each of these prints " name=value". */
void print_word(const char *name, const char *word);
void print_whole(const char *name, int64_t value); /* of 0 or more */
void print_decimal(const char *name, double value); /* the same, or NaN; to three places */

#endif
