/* holter $version: finds and labels heartbeats, AF and other arrhythmias in an ECG.
 *
 * For research. NOT A MEDICAL DEVICE: never rely on it to watch over a person.
 *
 * $notice
 *
 * Target    $target
 * Settings  $settings
 * RAM       $ram bytes for each holter_t, and at most $stack of stack besides the handler's
 * Flash     about $flash bytes, with the weights and the routines from libgcc and libm$caveat
 *
 * There is no heap, no I/O and no global state. Monitors are independent of each other; use each
 * from one thread or interrupt level at a time. Times are seconds from the first sample, and an
 * unknown number is NaN. Names and meanings are those of the Python events (docs/outputs.md).
 */
#ifndef HOLTER_H
#define HOLTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__AVR__) || defined(__MSP430__)
#error "This board is too small for the engine. Let it print its samples for `holter monitor`."
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define HOLTER_FS $fs /* samples a second: to change it, export again */
#define HOLTER_LEADS $leads /* the same holds for this. The first is the main lead */
#define HOLTER_RAM_BYTES $ram
#define HOLTER_STACK_BYTES $stack
#define HOLTER_FLASH_BYTES $flash

typedef enum {
    HOLTER_BEAT,            /* sample, rr, af, p_af, readable, beat */
    HOLTER_ECTOPIC,         /* the latest beat was ectopic: sample, label, certain */
    HOLTER_AF_START,        /* an episode is confirmed */
    HOLTER_AF_END,          /* start, cut_off */
    HOLTER_RHYTHM_START,    /* kind, certain */
    HOLTER_RHYTHM_END,      /* kind, certain, start, cut_off */
    HOLTER_SIGNAL_LOST,     /* reason. With several leads: every one is lost */
    HOLTER_SIGNAL_RESTORED,
    HOLTER_LEAD_LOST,       /* only with several leads: lead, reason */
    HOLTER_LEAD_RESTORED    /* lead */
} holter_type_t;

typedef enum { /* the most severe first */
    HOLTER_VF, HOLTER_ASYSTOLE, HOLTER_VT, HOLTER_AF,
    HOLTER_PAUSE, HOLTER_BRADY, HOLTER_SVT, HOLTER_TACHY,
    HOLTER_KINDS
} holter_kind_t;

typedef enum { HOLTER_NOT_CUT, HOLTER_CUT_BY_THE_END, HOLTER_CUT_BY_A_LOSS } holter_cut_off_t;

typedef enum {
    HOLTER_NO_REASON, HOLTER_MISSING, HOLTER_FLAT, HOLTER_RAIL, HOLTER_HUM, HOLTER_NOISE,
    HOLTER_NO_BEATS
} holter_reason_t;

/* All that is measured on a beat. */
typedef struct {
    int64_t sample, decided;
    double time, rr, p_af;
    double rmssd, tpr, entropy, p_wave, p_consistency, qrs_likeness;
    double variance, skewness, kurtosis;
    double mean_variance, mean_skewness, mean_kurtosis, kurtosis_deviation;
    bool af, readable, ready;
    bool rule_rmssd, rule_tpr, rule_entropy, rule_no_p, rule_sa, rule_sad;
} holter_beat_t;

/* Every event has type, time and decided; holter_type_t lists the other fields of each. */
typedef struct {
    holter_type_t type;
    double time;      /* of the R peak; or of the change, dated back */
    int64_t decided;  /* the last sample that was needed */
    int64_t sample;   /* the R peak */
    double rr;        /* since the beat before */
    double p_af;      /* the probability of AF */
    bool af;          /* the live flag */
    bool readable;
    char label;       /* 'V' or 'S'. For a beat: 'N' or 'Q' (unreadable), until an ectopic follows */
    bool certain;     /* false where one lead cannot rule out another cause */
    holter_kind_t kind;
    double start;     /* of the span that has ended */
    holter_cut_off_t cut_off;
    holter_reason_t reason;
    const holter_beat_t *beat;
    uint8_t lead;     /* from 0, in the order of the samples */
} holter_event_t;

typedef enum {
    HOLTER_VERDICT_AF, HOLTER_VERDICT_POSSIBLE_AF, HOLTER_VERDICT_NO_AF,
    HOLTER_VERDICT_TOO_SHORT, HOLTER_VERDICT_NO_ECG
} holter_verdict_t;

typedef struct {
    int64_t beats; /* 0 if there was no run */
    double start, rate;
} holter_run_t;

typedef struct {
    int64_t beats;
    double share;
    int64_t couplets, runs;
    holter_run_t longest_run, fastest_run;
    double bigeminy_time, trigeminy_time;
} holter_ectopy_t;

typedef struct {
    int64_t count; /* 0 if that kind was not found */
    double duration, longest, longest_start;
    bool certain; /* whether any one span was */
    bool longest_certain;
    float longest_rate; /* beats a minute in the longest span; 0 if it has none, or too few */
} holter_finding_t;

typedef struct {
    int64_t beats;
    double duration, readable_time, af_time, af_burden;
    int64_t episodes;
    double mean_hr;
    int32_t verdict; /* a holter_verdict_t. It is about AF alone: read the findings too */
    holter_ectopy_t ventricular, supraventricular; /* all 0 with HOLTER_VERDICT_NO_ECG */
    holter_finding_t findings[HOLTER_KINDS];       /* by holter_kind_t */
#if HOLTER_LEADS > 1
    double lead_readable_time[HOLTER_LEADS];
#endif
} holter_summary_t;

/* These three types are private. They are what the engine takes and gives. */
typedef struct {
    int16_t kind, detail;
    int32_t position; /* 0 if it precedes the beat of the same run */
    int64_t decided;
    double time, start; /* for an ectopic beat, start is its sample; for a lead, its number */
} holter_private_row_t;

typedef struct { /* an array, or a flag. Each field has 64 bits on any processor */
    union {
        const void *first;
        int64_t flag;
    } value;
    int64_t length;
} holter_private_argument_t;

typedef struct {
    int64_t values, beats, events; /* how many the engine took and wrote */
    holter_private_argument_t state, weights, ring, leads, block, beat, rows, closing;
} holter_private_call_t;

/* A monitor. A copy of it, made between calls, is a checkpoint. Its fields are private. */
typedef struct {
    uint64_t state[$state_words];
#if HOLTER_LEADS > 1
    uint64_t leads[$lead_words];
#endif
    float ring[$ring_length];
    bool flushed;
    struct { /* This is here to spare the stack. Nothing in it lasts from one call to the next. */
        float block[$block_length];
        holter_beat_t beat;
        holter_private_row_t rows[$events_at_once];
        holter_private_call_t call;
    } scratch;
} holter_t;

/* The event, and its beat, last only for the call. It must not push to the same monitor. */
typedef void (*holter_handler_t)(const holter_event_t *event, void *user);

/* Start a stream, or start it anew. */
void holter_init(holter_t *monitor);

/* Take samples in any unit, NaN where one is missing, and call the handler (which may be NULL)
 * for each event that they decide. Any way of cutting the samples gives the same events.
 * `samples` holds count * HOLTER_LEADS values: each lead's first, then each lead's second... */
void holter_push(holter_t *monitor, const float *samples, size_t count,
                 holter_handler_t handler, void *user);

/* End the stream: give the last beats, and the end of all that is under way. Samples pushed
 * after this are ignored, until holter_init. */
void holter_flush(holter_t *monitor, holter_handler_t handler, void *user);

/* The totals so far. Atrial flutter, pacing and heart block are not assessed. */
void holter_summary(const holter_t *monitor, holter_summary_t *summary);

/* Run $test_seconds s of a built-in signal, and return whether this chip and compiler give the events
 * that Python gave, to the bit. It overwrites `scratch`: call holter_init before using that. */
bool holter_self_test(holter_t *scratch);

#ifdef __cplusplus
}
#endif

#endif
