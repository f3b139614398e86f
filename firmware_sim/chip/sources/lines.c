#include "lines.h"

#include <math.h>

bool read_sample(float *sample)
{
    uint32_t size = 0;
    bool negative = false, sound = true;
    int length = 0, digits = 0;
    for (char byte = uart_read(); byte != '\n'; byte = uart_read(), length++) {
        if (byte == '.' && !length)
            return false;
        if (byte >= '0' && byte <= '9') {
            size = 10 * size + (uint32_t)(byte - '0');
            digits++;
        } else if (byte == '-' && !length) {
            negative = true;
        } else if (byte != '\r') {
            sound = false; /* a damaged line is a missing sample, so time does not slip */
        }
    }
    *sample = !sound || digits < 1 || digits > 9 ? NAN : negative ? -(float)size : (float)size;
    return true;
}

void print(const char *text)
{
    while (*text)
        uart_write(*text++);
}

static void print_digits(int64_t value, int fewest)
{
    if (value >= 10 || fewest > 1)
        print_digits(value / 10, fewest - 1);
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
