/* Makes a Cortex-M0+ calculate as an RP2040 does with the Pico SDK's default settings.
 *
 * The SDK sends floating-point arithmetic to the chip's boot ROM. The ROM takes NaN for infinity,
 * gives infinity where IEEE 754 gives NaN, and treats subnormal numbers as 0. Comparisons still see
 * NaN. The linker's --wrap option puts each routine here in front of the one from libgcc or libm.
 */
#include <stdbool.h>
#include <stdint.h>

/* A number is handled as its bits, which the soft-float ABI passes in the same registers. */
typedef uint32_t f_bits;
typedef uint64_t d_bits;

#define BINARY(p, name)                                                                            \
    p##_bits __real___aeabi_##p##name(p##_bits x, p##_bits y);                                     \
    p##_bits __wrap___aeabi_##p##name(p##_bits x, p##_bits y)                                      \
    {                                                                                              \
        return p##_for_rom(__real___aeabi_##p##name(p##_for_rom(x), p##_for_rom(y)));              \
    }

#define COMPARISON(p, name)                                                                        \
    int __real___aeabi_##p##name(p##_bits x, p##_bits y);                                          \
    int __wrap___aeabi_##p##name(p##_bits x, p##_bits y)                                           \
    {                                                                                              \
        return __real___aeabi_##p##name(p##_flushed(x), p##_flushed(y));                           \
    }

/* `p` is the ABI's letter for the precision. SIGN and EXPONENT are the masks of those fields. */
#define ROUTINES(p, SIGN, EXPONENT, root)                                                          \
    static p##_bits p##_flushed(p##_bits x) { return x & EXPONENT ? x : x & SIGN; }                \
    static p##_bits p##_for_rom(p##_bits x)                                                        \
    {                                                                                              \
        return (x & EXPONENT) == EXPONENT ? x & (SIGN | EXPONENT) : p##_flushed(x);                \
    }                                                                                              \
    BINARY(p, add)                                                                                 \
    BINARY(p, sub)                                                                                 \
    BINARY(p, mul)                                                                                 \
    BINARY(p, div)                                                                                 \
    COMPARISON(p, cmpeq)                                                                           \
    COMPARISON(p, cmplt)                                                                           \
    COMPARISON(p, cmple)                                                                           \
    COMPARISON(p, cmpge)                                                                           \
    COMPARISON(p, cmpgt)                                                                           \
    p##_bits __wrap___aeabi_##p##rsub(p##_bits x, p##_bits y)                                      \
    {                                                                                              \
        return __wrap___aeabi_##p##sub(y, x);                                                      \
    }                                                                                              \
    p##_bits __real_##root(p##_bits x);                                                            \
    p##_bits __wrap_##root(p##_bits x)                                                             \
    {                                                                                              \
        const bool negative = p##_for_rom(x) > SIGN;                                               \
        return negative ? SIGN | EXPONENT : __real_##root(p##_for_rom(x));                         \
    }

ROUTINES(f, 0x80000000u, 0x7F800000u, sqrtf)
ROUTINES(d, 0x8000000000000000u, 0x7FF0000000000000u, sqrt)

d_bits __real___aeabi_f2d(f_bits x);
d_bits __wrap___aeabi_f2d(f_bits x) { return __real___aeabi_f2d(f_for_rom(x)); }

f_bits __real___aeabi_d2f(d_bits x);
f_bits __wrap___aeabi_d2f(d_bits x) { return f_for_rom(__real___aeabi_d2f(d_for_rom(x))); }
