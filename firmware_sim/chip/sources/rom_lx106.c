/* The arithmetic that an ESP8266 has in its ROM, and that Debian's libgcc for it leaves out.
 *
 * QEMU has no such ROM. These routines follow IEEE 754, rounding to the nearest and ties to even.
 * A number is handled as its bits, which the ABI passes in the same registers.
 */
#include <stdbool.h>
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))

/* Integers. The processor has no division, and gives only the lower 32 bits of a product. */

uint64_t __umulsidi3(uint32_t x, uint32_t y)
{
    const uint32_t low = (x & 0xFFFF) * (y & 0xFFFF);
    const uint32_t first = (x >> 16) * (y & 0xFFFF) + (low >> 16);
    const uint32_t second = (x & 0xFFFF) * (y >> 16) + (first & 0xFFFF);
    const uint32_t high = (x >> 16) * (y >> 16) + (first >> 16) + (second >> 16);
    return (uint64_t)high << 32 | x * y;
}

uint64_t __muldi3(uint64_t x, uint64_t y)
{
    const uint32_t cross = (uint32_t)(x >> 32) * (uint32_t)y + (uint32_t)x * (uint32_t)(y >> 32);
    return __umulsidi3((uint32_t)x, (uint32_t)y) + ((uint64_t)cross << 32);
}

uint64_t __udivmoddi4(uint64_t x, uint64_t y, uint64_t *remainder); /* libgcc has this one. */

uint32_t __udivsi3(uint32_t x, uint32_t y)
{
    uint32_t quotient = 0;
    for (int bit = 31; bit >= 0; bit--) {
        if (x >> bit >= y) {
            x -= y << bit;
            quotient |= 1u << bit;
        }
    }
    return quotient;
}

INLINE uint64_t magnitude(int64_t x) { return x < 0 ? -(uint64_t)x : (uint64_t)x; }

uint32_t __umodsi3(uint32_t x, uint32_t y) { return x - y * __udivsi3(x, y); }
uint64_t __udivdi3(uint64_t x, uint64_t y) { return __udivmoddi4(x, y, 0); }
uint64_t __umoddi3(uint64_t x, uint64_t y) { return x - y * __udivdi3(x, y); }

uint32_t __divsi3(int32_t x, int32_t y)
{
    const uint32_t quotient = __udivsi3((uint32_t)magnitude(x), (uint32_t)magnitude(y));
    return (x ^ y) < 0 ? -quotient : quotient;
}

uint64_t __divdi3(int64_t x, int64_t y)
{
    const uint64_t quotient = __udivdi3(magnitude(x), magnitude(y));
    return (x ^ y) < 0 ? -quotient : quotient;
}

/* Floating point. Each operation unpacks its arguments, works on them, and rounds once. */

typedef struct {
    int fraction_bits, exponent_bits;
} format_t;

static const format_t SINGLE = {23, 8}, DOUBLE = {52, 11};

enum { LEADING_BIT = 62 }; /* of an unpacked number's digits; the bit above it takes a carry */
typedef enum { ZERO, FINITE, INFINITE, NOT_A_NUMBER } kind_t;

/* A FINITE number is digits * 2^(exponent - LEADING_BIT). The lowest digit is set if any digit
 * below it was lost, which is all that rounding needs to know of them. */
typedef struct {
    kind_t kind;
    bool negative;
    int exponent;
    uint64_t digits;
} number_t;

INLINE uint64_t shifted_right(uint64_t digits, int places)
{
    if (places > 63)
        return digits != 0;
    return digits >> places | (digits >> places << places != digits);
}

INLINE number_t normalized(bool negative, int exponent, uint64_t digits)
{
    if (!digits)
        return (number_t){ZERO, negative, 0, 0};
    if (digits >> (LEADING_BIT + 1))
        return (number_t){FINITE, negative, exponent + 1, shifted_right(digits, 1)};
    const int places = __builtin_clzll(digits) - 1;
    return (number_t){FINITE, negative, exponent - places, digits << places};
}

INLINE number_t unpack(format_t format, uint64_t bits)
{
    const int all_ones = (1 << format.exponent_bits) - 1, bias = all_ones / 2;
    const int field = (int)(bits >> format.fraction_bits) & all_ones;
    const bool negative = bits >> (format.fraction_bits + format.exponent_bits);
    const uint64_t fraction = bits << (64 - format.fraction_bits) >> (64 - LEADING_BIT);
    if (field == all_ones)
        return (number_t){fraction ? NOT_A_NUMBER : INFINITE, negative, 0, 0};
    if (field == 0)
        return normalized(negative, 1 - bias, fraction);
    return (number_t){FINITE, negative, field - bias, fraction | (uint64_t)1 << LEADING_BIT};
}

INLINE uint64_t pack(format_t format, number_t x)
{
    const int all_ones = (1 << format.exponent_bits) - 1, bias = all_ones / 2;
    const int spare_bits = LEADING_BIT - format.fraction_bits;
    const uint64_t sign = (uint64_t)x.negative << (format.fraction_bits + format.exponent_bits);
    const uint64_t infinity = (uint64_t)all_ones << format.fraction_bits;
    int field = x.exponent + bias;
    if (x.kind == ZERO)
        return sign;
    if (x.kind == NOT_A_NUMBER)
        return infinity | infinity >> 1;
    if (x.kind == INFINITE || field >= all_ones)
        return sign | infinity;
    if (field < 1) {
        x.digits = shifted_right(x.digits, 1 - field);
        field = 1;
    }
    const uint64_t under_half = ((uint64_t)1 << (spare_bits - 1)) - 1;
    const uint64_t rounded = (x.digits + under_half + (x.digits >> spare_bits & 1)) >> spare_bits;
    /* The leading digit, and any carry of the rounding, are added into the exponent's field. */
    return sign | (((uint64_t)(field - 1) << format.fraction_bits) + rounded);
}

static const number_t INVALID = {NOT_A_NUMBER, false, 0, 0};

INLINE number_t add(number_t x, number_t y)
{
    const bool opposed = x.negative != y.negative;
    if (x.kind == y.kind && opposed && x.kind != FINITE)
        return x.kind == ZERO ? normalized(false, 0, 0) : INVALID;
    if (x.kind != FINITE || y.kind != FINITE)
        return x.kind > y.kind ? x : y;
    const bool x_leads = x.exponent == y.exponent ? x.digits > y.digits : x.exponent > y.exponent;
    const number_t large = x_leads ? x : y, small = x_leads ? y : x;
    const uint64_t aligned = shifted_right(small.digits, large.exponent - small.exponent);
    const uint64_t sum = opposed ? large.digits - aligned : large.digits + aligned;
    return normalized(large.negative && sum, large.exponent, sum);
}

INLINE number_t subtract(number_t x, number_t y)
{
    y.negative = !y.negative;
    return add(x, y);
}

INLINE number_t multiply(number_t x, number_t y)
{
    const bool negative = x.negative != y.negative;
    const kind_t highest = x.kind > y.kind ? x.kind : y.kind;
    if (x.kind == ZERO || y.kind == ZERO)
        return highest >= INFINITE ? INVALID : normalized(negative, 0, 0);
    if (highest != FINITE)
        return (number_t){highest, negative, 0, 0};
    const uint32_t x_high = (uint32_t)(x.digits >> 32), x_low = (uint32_t)x.digits;
    const uint32_t y_high = (uint32_t)(y.digits >> 32), y_low = (uint32_t)y.digits;
    uint64_t product = __umulsidi3(x_high, y_high);
    if (x_low || y_low) {
        const uint64_t low = __umulsidi3(x_low, y_low);
        const uint64_t cross = __umulsidi3(x_high, y_low) + __umulsidi3(x_low, y_high);
        const uint64_t middle = cross + (low >> 32);
        product = (product + (middle >> 32)) | ((uint32_t)middle || (uint32_t)low);
    }
    return normalized(negative, x.exponent + y.exponent + 64 - LEADING_BIT, product);
}

INLINE number_t divide(number_t x, number_t y)
{
    const bool negative = x.negative != y.negative;
    if (x.kind == NOT_A_NUMBER || y.kind == NOT_A_NUMBER || (x.kind == y.kind && x.kind != FINITE))
        return INVALID;
    if (x.kind != y.kind)
        return (number_t){x.kind > y.kind ? INFINITE : ZERO, negative, 0, 0};
    uint64_t quotient = 0, remainder = x.digits;
    for (int bit = LEADING_BIT; bit >= 0; bit--) {
        const bool fits = remainder >= y.digits;
        quotient = quotient << 1 | fits;
        remainder = (fits ? remainder - y.digits : remainder) << 1;
    }
    return normalized(negative, x.exponent - y.exponent, quotient | (remainder != 0));
}

INLINE number_t from_whole(int64_t x) { return normalized(x < 0, LEADING_BIT, magnitude(x)); }

/* C leaves the result undefined for a number that does not fit. */
INLINE uint32_t truncated(number_t x)
{
    const bool in_range = x.exponent >= 0 && x.exponent < 32;
    const uint32_t whole = in_range ? (uint32_t)(x.digits >> (LEADING_BIT - x.exponent)) : 0;
    return x.negative ? -whole : whole;
}

#define BINARY(name, bits_t, format, operation)                                                    \
    bits_t name(bits_t x, bits_t y)                                                                \
    {                                                                                              \
        return (bits_t)pack(format, operation(unpack(format, x), unpack(format, y)));              \
    }

BINARY(__addsf3, uint32_t, SINGLE, add)
BINARY(__subsf3, uint32_t, SINGLE, subtract)
BINARY(__mulsf3, uint32_t, SINGLE, multiply)
BINARY(__adddf3, uint64_t, DOUBLE, add)
BINARY(__subdf3, uint64_t, DOUBLE, subtract)
BINARY(__muldf3, uint64_t, DOUBLE, multiply)
BINARY(__divdf3, uint64_t, DOUBLE, divide)

uint64_t __extendsfdf2(uint32_t x) { return pack(DOUBLE, unpack(SINGLE, x)); }
uint32_t __truncdfsf2(uint64_t x) { return (uint32_t)pack(SINGLE, unpack(DOUBLE, x)); }
uint32_t __floatsisf(int32_t x) { return (uint32_t)pack(SINGLE, from_whole(x)); }
uint32_t __floatunsisf(uint32_t x) { return (uint32_t)pack(SINGLE, from_whole(x)); }
uint64_t __floatsidf(int32_t x) { return pack(DOUBLE, from_whole(x)); }
uint64_t __floatunsidf(uint32_t x) { return pack(DOUBLE, from_whole(x)); }
uint32_t __fixdfsi(uint64_t x) { return truncated(unpack(DOUBLE, x)); }
uint32_t __fixunsdfsi(uint64_t x) { return truncated(unpack(DOUBLE, x)); }
uint32_t __fixunssfsi(uint32_t x) { return truncated(unpack(SINGLE, x)); }
