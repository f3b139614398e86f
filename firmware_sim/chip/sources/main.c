/* Reference firmware: ECG samples in on a UART, and events out on it.
 *
 * It takes a line for each sample, as an Arduino sketch sends them: a whole number, or "!" while
 * an electrode is off. Several leads share a line, with commas between them. A line "." ends the
 * recording, and is answered with the summary.
 */
#include "holter.h"
#include "lines.h"

enum { SAMPLES_PER_PUSH = ((int)HOLTER_FS + 5) / 10 }; /* a tenth of a second */

/* The printed names of the values of holter.h's enums, in their order. */
static const char *const TYPES[] = {"beat",         "ectopic",    "af_start",    "af_end",
                                    "rhythm_start", "rhythm_end", "signal_lost", "signal_restored",
                                    "lead_lost",    "lead_restored"};
static const char *const KINDS[] = {"vf", "asystole", "vt", "af", "pause", "brady", "svt", "tachy"};
static const char *const CUT_OFFS[] = {"no", "end_of_recording", "signal_lost"};
static const char *const REASONS[] = {"", "missing", "flat", "rail", "hum", "noise", "no_beats"};
static const char *const VERDICTS[] = {"af", "possible_af", "no_af", "too_short", "no_ecg"};

static holter_t monitor;

static void print_event(const holter_event_t *event, void *user)
{
    const holter_type_t type = event->type;
    (void)user;
    print(TYPES[type]);
    print_decimal("time", event->time);
    if (type == HOLTER_BEAT) {
        print_whole("sample", event->sample);
        print_whole("af", event->af);
        print_decimal("p_af", event->p_af);
        print_whole("readable", event->readable);
    }
    if (type == HOLTER_ECTOPIC)
        print_word("kind", event->label == 'V' ? "V" : "S");
    if (type == HOLTER_RHYTHM_START || type == HOLTER_RHYTHM_END)
        print_word("kind", KINDS[event->kind]);
    if (type == HOLTER_ECTOPIC || type == HOLTER_RHYTHM_START || type == HOLTER_RHYTHM_END)
        print_whole("certain", event->certain);
    if (type == HOLTER_AF_END || type == HOLTER_RHYTHM_END) {
        print_decimal("start", event->start);
        print_word("cut_off", CUT_OFFS[event->cut_off]);
    }
    if (type == HOLTER_LEAD_LOST || type == HOLTER_LEAD_RESTORED)
        print_whole("lead", event->lead);
    if (type == HOLTER_SIGNAL_LOST || type == HOLTER_LEAD_LOST)
        print_word("reason", REASONS[event->reason]);
    print_whole("decided", event->decided);
    print("\n");
}

static void print_summary(void)
{
    holter_summary_t summary;
    holter_summary(&monitor, &summary);
    for (int kind = 0; kind < HOLTER_KINDS; kind++) {
        if (summary.findings[kind].count) {
            print("finding");
            print_word("kind", KINDS[kind]);
            print_whole("count", summary.findings[kind].count);
            print_decimal("duration", summary.findings[kind].duration);
            print_whole("certain", summary.findings[kind].certain);
            print("\n");
        }
    }
#if HOLTER_LEADS > 1
    for (int lead = 0; lead < HOLTER_LEADS; lead++) {
        print("lead");
        print_whole("lead", lead);
        print_decimal("readable_time", summary.lead_readable_time[lead]);
        print("\n");
    }
#endif
    print("summary");
    print_word("verdict", VERDICTS[summary.verdict]);
    print_whole("beats", summary.beats);
    print_whole("v", summary.ventricular.beats);
    print_whole("s", summary.supraventricular.beats);
    print_decimal("mean_hr", summary.mean_hr);
    print_decimal("duration", summary.duration);
    print_decimal("readable_time", summary.readable_time);
    print("\n");
}

int main(void)
{
    float block[SAMPLES_PER_PUSH * HOLTER_LEADS];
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
    print_summary();
    return 0;
}
