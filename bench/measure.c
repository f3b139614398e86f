/* Firmware that measures the library's instruction count and stack use.
 *
 * Instructions are counted with the board's timer, which is first calibrated on a loop of known
 * length. The stack is filled with a pattern, and its use is the part that was overwritten.
 * The first input line is the block length, once for each lead.
 * Samples follow, as for the reference firmware.
 */
#include "holter.h"
#include "lines.h"

enum {
    LONGEST_BLOCK = 512,        /* samples */
    PATTERN_WORDS = 4096,       /* of stack that are filled with the pattern */
    CALIBRATION_LOOPS = 1000000 /* of a loop of two instructions */
};
static const uint32_t STACK_PATTERN = 0xC0FFEE42;
static const uint32_t TICK_MASK = 0xFFFFFF; /* SysTick has 24 bits. */
static holter_t monitor;
static float block[LONGEST_BLOCK * HOLTER_LEADS];
static holter_summary_t summary;

#if defined(__thumb__)
#define SYSTICK ((volatile uint32_t *)0xE000E010)
#define READ_STACK_POINTER "mov %0, sp"
#define TWO_INSTRUCTIONS ".syntax unified\n 1: subs %0, #1\n bne 1b"
static void start_clock(void)
{
    SYSTICK[1] = TICK_MASK; /* the reload value */
    SYSTICK[2] = 0;         /* the current value */
    SYSTICK[0] = 5;         /* Enable it, on the processor's clock. */
}
static uint32_t ticks(void) { return 0 - SYSTICK[2]; } /* SysTick counts down. */
#else
#define READ_STACK_POINTER "mv %0, sp"
#define TWO_INSTRUCTIONS "1: addi %0, %0, -1\n bnez %0, 1b"
static void start_clock(void) {}
static uint32_t ticks(void) { return *(volatile uint32_t *)0x200BFF8; } /* the CLINT's mtime */
#endif

static uint32_t ticks_since(uint32_t start) { return (ticks() - start) & TICK_MASK; }

static void count_beat(const holter_event_t *event, void *user)
{
    *(int *)user += event->type == HOLTER_BEAT;
}

int main(void)
{
    volatile uint32_t *stack;
    uint32_t loops = CALIBRATION_LOOPS, worst = 0;
    int64_t total = 0;
    int beats = 0, untouched = 0;
    size_t count;

    uart_open();
    read_sample(block, HOLTER_LEADS);
    const size_t length = (size_t)block[0];
    start_clock();
    uint32_t start = ticks();
    __asm__ volatile(TWO_INSTRUCTIONS : "+r"(loops));
    const int64_t calibration = ticks_since(start);

    __asm__ volatile(READ_STACK_POINTER : "=r"(stack));
    stack -= PATTERN_WORDS;
    for (int i = 0; i < PATTERN_WORDS; i++)
        stack[i] = STACK_PATTERN;
    holter_init(&monitor);
    do {
        count = 0;
        while (count < length && read_sample(&block[count * HOLTER_LEADS], HOLTER_LEADS))
            count++;
        start = ticks();
        holter_push(&monitor, block, count, count_beat, &beats);
        const uint32_t took = ticks_since(start);
        total += took;
        worst = took > worst ? took : worst;
    } while (count == length);
    holter_flush(&monitor, count_beat, &beats);
    holter_summary(&monitor, &summary);
    while (stack[untouched] == STACK_PATTERN)
        untouched++;

    print("summary");
    print_whole("instructions", total * 2 * CALIBRATION_LOOPS / calibration);
    print_whole("worst", (int64_t)worst * 2 * CALIBRATION_LOOPS / calibration);
    print_whole("stack", 4 * (PATTERN_WORDS - untouched));
    print_whole("ram", sizeof monitor);
    print_whole("beats", beats);
    print("\n");
    return 0;
}
