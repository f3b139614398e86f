/* The engine. It is generated from holter's Python kernels: do not edit it. */

/* The results must be Python's to the bit, whatever flags the build has. */
#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || defined(_M_FP_FAST)
#error "holter needs exact arithmetic and NaN: build it without -ffast-math or -Ofast"
#endif
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off", "no-math-errno")
#elif defined(_MSC_VER)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if DBL_MANT_DIG != 53 || SIZE_MAX < 0xFFFFFFFF
#error "This chip is too small for holter, which needs 32 bits. It can stream samples to a computer."
#endif
#if FLT_EVAL_METHOD == 1 || FLT_EVAL_METHOD == 2
#error "holter needs each result rounded to its own type: on x86, build with -msse2 -mfpmath=sse"
#endif
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "holter needs a little-endian processor"
#endif

/* The state is read as several types. A function that LLVM kept apart stays so, to bound the stack. */
#ifdef __GNUC__
#define ANY_TYPE __attribute__((may_alias))
#define KERNEL static __attribute__((noinline))
#else
#define ANY_TYPE
#define KERNEL static
#endif

typedef uint8_t u8;
typedef uint16_t ANY_TYPE u16;
typedef uint32_t ANY_TYPE u32;
typedef uint64_t ANY_TYPE u64;
typedef float ANY_TYPE f32;
typedef double ANY_TYPE f64;
typedef char *ANY_TYPE address;

#define AT(type, start, index) (((type *)(void *)(start))[index])
#define AS_BITS(from, to, value) ((union { from given; to wanted; }){value}.wanted)
#define u32_of_bits(value) AS_BITS(float, uint32_t, value)
#define f32_of_bits(value) AS_BITS(uint32_t, float, value)
#define u64_of_bits(value) AS_BITS(double, uint64_t, value)
#define f64_of_bits(value) AS_BITS(uint64_t, double, value)
