/* Firmware that calculates on pairs of 64-bit patterns, and prints the bits of each result.
 * A pattern comes as four lines of 16 bits, the highest first. */
#include <math.h>
#include <string.h>

#include "lines.h"

static bool read_pattern(uint64_t *pattern)
{
    float part;
    for (int i = 0; i < 4; i++) {
        if (!read_sample(&part, 1))
            return false;
        *pattern = *pattern << 16 | (uint16_t)part;
    }
    return true;
}

static void print_bytes(const char *name, const void *value, size_t size)
{
    const uint8_t *bytes = value;
    print_word(name, "");
    for (size_t i = 0; i < 2 * size; i++)
        uart_write("0123456789abcdef"[bytes[i / 2] >> (i % 2 ? 0 : 4) & 15]);
}

#define SHOW(name, type, expression) print_bytes(name, &(type){(type)(expression)}, sizeof(type))

int main(void)
{
    uint64_t m = 0, n = 0;
    uart_open();
    while (read_pattern(&m) && read_pattern(&n)) {
        const uint32_t i = (uint32_t)(m >> 32), j = (uint32_t)(n >> 32);
        double x, y;
        float a, b;
        memcpy(&x, &m, sizeof x);
        memcpy(&y, &n, sizeof y);
        memcpy(&a, &i, sizeof a);
        memcpy(&b, &j, sizeof b);
        print("results");
        SHOW("dadd", double, x + y);
        SHOW("dsub", double, x - y);
        SHOW("dmul", double, x * y);
        SHOW("ddiv", double, x / y);
        SHOW("dsqrt", double, sqrt(x));
        SHOW("dless", uint8_t, x < y);
        SHOW("fadd", float, a + b);
        SHOW("fsub", float, a - b);
        SHOW("fmul", float, a * b);
        SHOW("fdiv", float, a / b);
        SHOW("fsqrt", float, sqrtf(a));
        SHOW("fless", uint8_t, a < b);
        SHOW("f2d", double, a);
        SHOW("d2f", float, x);
        SHOW("i2f", float, (int32_t)i);
        SHOW("u2f", float, i);
        SHOW("i2d", double, (int32_t)i);
        SHOW("u2d", double, i);
        SHOW("l2d", double, (int64_t)m);
        SHOW("d2i", int32_t, fabs(x) < 2e9 ? x : 0);
        SHOW("d2l", int64_t, fabs(x) < 9e18 ? x : 0);
        SHOW("f2u", uint32_t, a >= 0 && a < 4e9f ? a : 0);
        SHOW("lmul", uint64_t, m * n);
        SHOW("ldiv", int64_t, (int64_t)(m | 1) / ((int64_t)n >> (m & 63) | 1));
        SHOW("lmod", uint64_t, m % (n >> (m & 63) | 1));
        SHOW("idiv", int32_t, (int32_t)(i | 1) / ((int32_t)j >> (m & 31) | 1));
        SHOW("umod", uint32_t, i % (j >> (m & 31) | 1));
        print("\n");
    }
    print("summary\n");
    return 0;
}
