#include "lines.h"

#include <math.h>

enum { MAX_DIGITS = 9 }; /* any such number fits in 32 bits */

/* Read a number whose first byte is given. Return the comma or the line feed that ends it. */
static char read_number(char byte, float *number)
{
    uint32_t magnitude = 0;
    bool negative = false;
    bool valid = true;
    int digits = 0;
    for (int position = 0; byte != '\n' && byte != ','; byte = uart_read(), position++) {
        if (byte >= '0' && byte <= '9') {
            magnitude = 10 * magnitude + (uint32_t)(byte - '0');
            digits++;
        } else if (byte == '-' && position == 0) {
            negative = true;
        } else if (byte != '\r') {
            valid = false;
        }
    }
    if (!valid || digits < 1 || digits > MAX_DIGITS)
        *number = NAN;
    else
        *number = negative ? -(float)magnitude : (float)magnitude;
    return byte;
}

bool read_sample(float *sample, int leads)
{
    char byte = uart_read();
    int last_column = 0;
    while (byte == ' ')
        byte = uart_read();
    if (byte == '.')
        return false;
    for (; read_number(byte, &sample[last_column % leads]) == ','; byte = uart_read())
        last_column++;
    /* A damaged line is a missing sample, so that the samples after it keep their times. */
    if (last_column != leads - 1)
        for (int lead = 0; lead < leads; lead++)
            sample[lead] = NAN;
    return true;
}

void print(const char *text)
{
    while (*text)
        uart_write(*text++);
}

static void print_digits(int64_t value, int min_digits)
{
    if (value >= 10 || min_digits > 1)
        print_digits(value / 10, min_digits - 1);
    uart_write((char)('0' + value % 10));
}

void print_word(const char *name, const char *word)
{
    print(" ");
    print(name);
    print("=");
    print(word);
}

void print_whole(const char *name, int64_t value)
{
    print_word(name, "");
    print_digits(value, 1);
}

void print_decimal(const char *name, double value)
{
    if (isnan(value)) {
        print_word(name, "nan");
        return;
    }
    const int64_t thousandths = (int64_t)(1000 * value + 0.5);
    print_whole(name, thousandths / 1000);
    print(".");
    print_digits(thousandths % 1000, 3);
}
