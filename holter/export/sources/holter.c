/* Joins holter.h to the engine in $engine_file, which does all of the work.
 * $notice */
#include "holter.h"

#include <math.h>
#include <string.h>

enum {
$codes
    CHUNK = $block_length /* values handed over at once, equally many of each lead */
};

typedef holter_private_row_t event_row_t;
typedef holter_private_argument_t argument_t;

typedef struct {
    int64_t unused[3];
    argument_t state, summary, leads, readable_times;
} summary_call_t;

/* These fail to compile if the compiler and the engine lay out a structure differently. */
#define CHECK(condition) extern char holter_layout_differs[(condition) ? 1 : -1]
$checks

#ifdef __cplusplus
extern "C" {
#endif
extern const uint32_t holter_weights[];
extern const uint32_t holter_initial_words[][2]; /* index and value of each word that is not 0 */
extern const size_t holter_initial_word_count;

int32_t holter_engine_run(void *call); /* 0 if the block is done and gave nothing */
int32_t holter_engine_summarize(void *call);
#ifdef __cplusplus
}
#endif

/* An inlined function's event would be on the stack while the engine runs. */
#ifdef __GNUC__
#define APART static __attribute__((noinline))
#else
#define APART static
#endif

static void set_array(argument_t *argument, const void *first, int32_t length)
{
    argument->value.first = first;
    argument->length = length;
}

static void start_event(holter_event_t *event, holter_type_t type, double time, int64_t decided)
{
    memset(event, 0, sizeof *event);
    event->type = type;
    event->time = time;
    event->decided = decided;
    event->rr = event->p_af = event->start = (double)NAN;
    event->kind = HOLTER_AF;
    event->certain = true;
}

APART void report_beat(const holter_beat_t *beat, holter_handler_t handler, void *user)
{
    holter_event_t event;
    start_event(&event, HOLTER_BEAT, beat->time, beat->decided);
    event.sample = beat->sample;
    event.rr = beat->rr;
    event.p_af = beat->p_af;
    event.af = beat->af;
    event.readable = beat->readable;
    event.label = beat->readable ? 'N' : 'Q';
    event.beat = beat;
    handler(&event, user);
}

APART void report_row(const event_row_t *row, holter_handler_t handler, void *user)
{
    static const uint8_t types[] = {$types};
    static const uint8_t kinds[] = {$kinds};
    const int detail = row->detail % CUT_OFF_STEP;
    holter_event_t event;
    start_event(&event, (holter_type_t)types[row->kind], row->time, row->decided);
    event.start = row->start;
    event.certain = row->detail < UNCERTAIN;
    event.cut_off = (holter_cut_off_t)(row->detail % UNCERTAIN / CUT_OFF_STEP);
    if (event.type == HOLTER_ECTOPIC) {
        event.sample = (int64_t)row->start;
        event.start = (double)NAN;
        event.label = "$labels"[detail];
    } else if (event.type == HOLTER_RHYTHM_START || event.type == HOLTER_RHYTHM_END) {
        event.kind = (holter_kind_t)kinds[detail];
    } else if (event.type == HOLTER_SIGNAL_LOST) {
        event.reason = (holter_reason_t)detail;
    } else if (HOLTER_LEADS > 1 && event.type >= HOLTER_LEAD_LOST) {
        event.lead = (uint8_t)row->start;
        event.start = (double)NAN;
        event.reason = event.type == HOLTER_LEAD_LOST ? (holter_reason_t)detail : HOLTER_NO_REASON;
    }
    handler(&event, user);
}

/* The engine stops after each beat, so that one row is enough. */
static void run(holter_t *monitor, int32_t left, holter_handler_t handler, void *user)
{
    const float *block = monitor->scratch.block;
    const event_row_t *const rows = monitor->scratch.rows;
    holter_private_call_t *const call = &monitor->scratch.call;
    set_array(&call->state, monitor->state, 1);
    set_array(&call->weights, holter_weights, 1);
    set_array(&call->ring, monitor->ring, sizeof monitor->ring / sizeof *monitor->ring);
#if HOLTER_LEADS > 1
    set_array(&call->leads, monitor->leads, HOLTER_LEADS);
#else
    set_array(&call->leads, NULL, 0);
#endif
    set_array(&call->block, block, left);
    set_array(&call->beat, &monitor->scratch.beat, 1);
    set_array(&call->rows, rows, $events_at_once);
    call->closing.value.flag = monitor->flushed;
    while (holter_engine_run(call) > 0) {
        int32_t row = 0;
        set_array(&call->block, block += call->values, left -= (int32_t)call->values);
        if (!handler)
            continue;
        while (row < call->events && rows[row].position == 0)
            report_row(&rows[row++], handler, user);
        if (call->beats)
            report_beat(&monitor->scratch.beat, handler, user);
        while (row < call->events)
            report_row(&rows[row++], handler, user);
    }
}

void holter_init(holter_t *monitor)
{
    memset(monitor, 0, sizeof *monitor);
    for (size_t i = 0; i < holter_initial_word_count; i++)
        memcpy((char *)monitor + 4 * holter_initial_words[i][0], &holter_initial_words[i][1], 4);
}

void holter_push(holter_t *monitor, const float *samples, size_t count, holter_handler_t handler,
                 void *user)
{
    count *= HOLTER_LEADS;
    while (count && !monitor->flushed) {
        int32_t length = 0;
        for (; length < CHUNK && count; count--)
            monitor->scratch.block[length++] = *samples++;
        run(monitor, length, handler, user);
    }
}

void holter_flush(holter_t *monitor, holter_handler_t handler, void *user)
{
    monitor->flushed = true;
    run(monitor, 0, handler, user);
}

void holter_summary(const holter_t *monitor, holter_summary_t *summary)
{
    summary_call_t call;
    memset(summary, 0, sizeof *summary);
    set_array(&call.state, monitor->state, 1);
    set_array(&call.summary, summary, 1);
#if HOLTER_LEADS > 1
    set_array(&call.leads, monitor->leads, HOLTER_LEADS);
    set_array(&call.readable_times, summary->lead_readable_time, HOLTER_LEADS);
#endif
    holter_engine_summarize(&call);
}

$self_test