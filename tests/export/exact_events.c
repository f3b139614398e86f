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

#define PRINT_FIELD(structure, name) print_bits(#name, (double)(structure)->name)

static void print_beat(const holter_event_t *event)
{
    PRINT_FIELD(event, rr);
    PRINT_FIELD(event, p_af);
    PRINT_FIELD(event->beat, rmssd);
    PRINT_FIELD(event->beat, tpr);
    PRINT_FIELD(event->beat, entropy);
    PRINT_FIELD(event->beat, p_wave);
    PRINT_FIELD(event->beat, p_consistency);
    PRINT_FIELD(event->beat, qrs_likeness);
    PRINT_FIELD(event->beat, variance);
    PRINT_FIELD(event->beat, skewness);
    PRINT_FIELD(event->beat, kurtosis);
    PRINT_FIELD(event->beat, mean_variance);
    PRINT_FIELD(event->beat, mean_skewness);
    PRINT_FIELD(event->beat, mean_kurtosis);
    PRINT_FIELD(event->beat, kurtosis_deviation);
    PRINT_FIELD(event, af);
    PRINT_FIELD(event, readable);
    PRINT_FIELD(event->beat, ready);
    PRINT_FIELD(event->beat, rule_rmssd);
    PRINT_FIELD(event->beat, rule_tpr);
    PRINT_FIELD(event->beat, rule_entropy);
    PRINT_FIELD(event->beat, rule_no_p);
    PRINT_FIELD(event->beat, rule_sa);
    PRINT_FIELD(event->beat, rule_sad);
}

static void print_event(const holter_event_t *event, void *user)
{
    (void)user;
    print("event");
    print_whole("code", event->type);
    print_whole("reason", event->reason);
    print_whole("kind", event->kind);
    print_whole("label", event->label);
    print_whole("cut_off", event->cut_off);
    PRINT_FIELD(event, time);
    PRINT_FIELD(event, decided);
    PRINT_FIELD(event, sample);
    PRINT_FIELD(event, start);
    PRINT_FIELD(event, certain);
    PRINT_FIELD(event, lead);
    if (event->beat)
        print_beat(event);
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
#if HOLTER_LEADS > 1
    for (int lead = 0; lead < HOLTER_LEADS; lead++) {
        print("lead");
        print_bits("readable_time", summary.lead_readable_time[lead]);
        print("\n");
    }
#endif
    print("summary");
    PRINT_FIELD(&summary, beats);
    PRINT_FIELD(&summary, duration);
    PRINT_FIELD(&summary, readable_time);
    PRINT_FIELD(&summary, af_time);
    PRINT_FIELD(&summary, af_burden);
    PRINT_FIELD(&summary, mean_hr);
    print("\n");
    return 0;
}
