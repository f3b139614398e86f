/* Firmware that measures the library: instructions by the board's clock, and stack by painting.
 *
 * It takes the block length as its first line, and then samples as the reference firmware does.
 */
#include "holter.h"
#include "lines.h"

enum { LONGEST_BLOCK = 512, PAINTED_WORDS = 4096, CALIBRATION_TURNS = 1000000 };
static const uint32_t PAINT = 0xC0FFEE42, TICK_MASK = 0xFFFFFF;
static holter_t monitor;
static float block[LONGEST_BLOCK];
static holter_summary_t summary;

#if defined(__thumb__)
#define SYSTICK ((volatile uint32_t *)0xE000E010)
#define READ_STACK_POINTER "mov %0, sp"
#define TWO_INSTRUCTIONS ".syntax unified\n 1: subs %0, #1\n bne 1b"
static void start_clock(void) { SYSTICK[1] = TICK_MASK, SYSTICK[2] = 0, SYSTICK[0] = 5; }
static uint32_t ticks(void) { return 0 - SYSTICK[2]; }
#else
#define READ_STACK_POINTER "mv %0, sp"
#define TWO_INSTRUCTIONS "1: addi %0, %0, -1\n bnez %0, 1b"
static void start_clock(void) {}
static uint32_t ticks(void) { return *(volatile uint32_t *)0x200BFF8; } /* the CLINT's mtime */
#endif

static uint32_t since(uint32_t start) { return (ticks() - start) & TICK_MASK; }

static void count_event(const holter_event_t *event, void *user) { *(int *)user += !event->type; }

int main(void)
{
    volatile uint32_t *stack;
    uint32_t turns = CALIBRATION_TURNS, worst = 0;
    int64_t total = 0;
    int beats = 0, untouched = 0;
    size_t count;

    uart_open();
    read_sample(&block[0]);
    const size_t length = (size_t)block[0];
    start_clock();
    uint32_t start = ticks();
    __asm__ volatile(TWO_INSTRUCTIONS : "+r"(turns));
    const int64_t calibration = since(start);

    __asm__ volatile(READ_STACK_POINTER : "=r"(stack));
    stack -= PAINTED_WORDS;
    for (int i = 0; i < PAINTED_WORDS; i++)
        stack[i] = PAINT;
    holter_init(&monitor);
    do {
        for (count = 0; count < length && read_sample(&block[count]); count++) {
        }
        start = ticks();
        holter_push(&monitor, block, count, count_event, &beats);
        const uint32_t took = since(start);
        total += took;
        worst = took > worst ? took : worst;
    } while (count == length);
    holter_flush(&monitor, count_event, &beats);
    holter_summary(&monitor, &summary);
    while (stack[untouched] == PAINT)
        untouched++;

    print("summary");
    print_whole("instructions", total * 2 * CALIBRATION_TURNS / calibration);
    print_whole("worst", (int64_t)worst * 2 * CALIBRATION_TURNS / calibration);
    print_whole("stack", 4 * (PAINTED_WORDS - untouched));
    print_whole("ram", sizeof monitor);
    print_whole("beats", beats);
    print("\n");
    return 0;
}
