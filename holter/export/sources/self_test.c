/* The self-test. Its signal has normal and ectopic beats, an irregular stretch and a gap. It is
 * made with integers, so that it cannot share a fault with the engine's arithmetic. */

/* A beat is four triangles, each with its centre and half its width in ms, and its slope. */
static const int16_t test_shapes[][4][3] = {
$test_shapes
};

/* Each beat's distance from the one before in ms, and its shape. */
static const int16_t test_beats[][2] = {
$test_beats
};

static int32_t test_heart(int32_t ms)
{
    int32_t value = 0;
    for (size_t beat = 0; beat < sizeof test_beats / sizeof *test_beats; beat++) {
        ms -= test_beats[beat][0];
        for (int wave = 0; wave < 4 && ms > -500 && ms < 500; wave++) {
            const int16_t *triangle = test_shapes[test_beats[beat][1]][wave];
            const int32_t away = ms < triangle[0] ? triangle[0] - ms : ms - triangle[0];
            if (away < triangle[1])
                value += triangle[2] * (triangle[1] - away);
        }
    }
    return value;
}

/* This is zlib's CRC-32, over the number's bytes. Every NaN counts as the same one. */
static void hash_double(uint32_t *hash, double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    if (bits << 1 > (uint64_t)0x7ff << 53)
        bits = (uint64_t)0x7ff8 << 48;
    for (int bit = 0; bit < 64; bit++, bits >>= 1)
        *hash = (*hash >> 1) ^ ((*hash ^ bits) & 1 ? 0xedb88320u : 0);
}

static void hash_whole(uint32_t *hash, int32_t number)
{
    hash_double(hash, number);
}

static void hash_event(const holter_event_t *event, void *user)
{
    uint32_t *const hash = (uint32_t *)user;
    hash_whole(hash, (int32_t)event->type);
    if (event->beat) {
        const unsigned char *const bytes = (const unsigned char *)event->beat;
        size_t at = offsetof(holter_beat_t, time);
        hash_whole(hash, (int32_t)event->sample);
        hash_whole(hash, (int32_t)event->decided);
        for (; at < offsetof(holter_beat_t, af); at += sizeof(double)) {
            double number;
            memcpy(&number, bytes + at, sizeof number);
            hash_double(hash, number);
        }
        for (; at <= offsetof(holter_beat_t, rule_sad); at++)
            hash_whole(hash, bytes[at]);
        return;
    }
    hash_double(hash, event->time);
    hash_whole(hash, (int32_t)event->decided);
    hash_whole(hash, (int32_t)event->sample);
    hash_double(hash, event->start);
    hash_whole(hash, event->type == HOLTER_ECTOPIC ? event->label : (int32_t)event->kind);
    hash_whole(hash, event->certain);
    hash_whole(hash, (int32_t)event->cut_off);
    hash_whole(hash, (int32_t)event->reason);
    hash_whole(hash, event->lead);
}

bool holter_self_test(holter_t *scratch)
{
    uint32_t hash = 0xffffffffu, noise = 0;
    holter_init(scratch);
    for (int32_t sample = 0; sample < $test_samples; sample++) {
        const int32_t ms = sample * $test_step / $test_ticks_per_ms, heart = test_heart(ms);
        float values[HOLTER_LEADS];
        for (int32_t lead = 0; lead < HOLTER_LEADS; lead++) {
            const int32_t into_gap = ms - $test_gap_start - $test_gap_stagger * lead;
            noise = noise * ${test_multiplier}u + 1;
            values[lead] = (float)(heart * (3 - 2 * lead) + (int32_t)(noise >> 27));
            if (into_gap >= 0 && into_gap < $test_gap)
                values[lead] = NAN;
        }
        holter_push(scratch, values, 1, hash_event, &hash);
    }
    holter_flush(scratch, hash_event, &hash);
    return ~hash == ${test_hash}u;
}
