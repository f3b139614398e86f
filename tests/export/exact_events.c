/* Firmware that prints every event with the bits of its numbers, for an exact comparison. */
#include <string.h>

#include "holter.h"
#include "lines.h"

enum { SAMPLES_PER_PUSH = 37 }; /* It divides neither the glue's chunks nor the engine's frames. */

static holter_t monitor;

static void print_bits(const char *name, double value)
{
    char digits[17] = {0};
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    for (int i = 15; i >= 0; i--, bits >>= 4)
        digits[i] = "0123456789abcdef"[bits & 15];
    print_word(name, digits);
}

static void print_event(const holter_event_t *event, void *user)
{
    (void)user;
    print("event");
    print_whole("code", event->type);
    print_whole("reason", event->reason);
    print_whole("kind", event->kind);
    print_whole("label", event->label);
    print_bits("time", event->time);
    print_bits("decided", (double)event->decided);
    print_bits("sample", (double)event->sample);
    print_bits("start", event->start);
    print_bits("certain", event->certain);
    print_bits("lead", event->lead);
    if (event->beat) {
        print_bits("rr", event->rr);
        print_bits("p_af", event->p_af);
        print_bits("readable", event->readable);
        print_bits("kurtosis", event->beat->kurtosis);
    }
    print("\n");
}

int main(void)
{
    float block[SAMPLES_PER_PUSH * HOLTER_LEADS];
    holter_summary_t summary;
    size_t count;

    uart_open();
    holter_init(&monitor);
    do {
        count = 0;
        while (count < SAMPLES_PER_PUSH && read_sample(&block[count * HOLTER_LEADS], HOLTER_LEADS))
            count++;
        holter_push(&monitor, block, count, print_event, NULL);
    } while (count == SAMPLES_PER_PUSH);
    holter_flush(&monitor, print_event, NULL);
    holter_summary(&monitor, &summary);
    for (int lead = 0; lead < HOLTER_LEADS; lead++) {
        print("lead");
        print_bits("readable_time", summary.lead_readable_time[lead]);
        print("\n");
    }
    print("summary");
    print_bits("duration", summary.duration);
    print_bits("readable_time", summary.readable_time);
    print_bits("mean_hr", summary.mean_hr);
    print("\n");
    return 0;
}
