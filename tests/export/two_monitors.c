/* Two monitors at once, on floats from standard input: one gets them upside down, and late. */
#include <stdio.h>

#include "holter.h"

static holter_t first, second;

static void on_event(const holter_event_t *event, void *user)
{
    if (event->type == HOLTER_BEAT)
        printf("%s %ld %.17g %.17g\n", (const char *)user, (long)event->sample, event->p_af,
               event->beat->kurtosis);
}

int main(void)
{
    char first_name[] = "first", second_name[] = "second";
    float sample;
    holter_init(&first);
    holter_init(&second);
    for (int count = 0; fread(&sample, sizeof sample, 1, stdin); count++) {
        const float inverted = -sample;
        holter_push(&first, &sample, 1, on_event, first_name);
        holter_push(&second, &inverted, count >= 1000, on_event, second_name);
    }
    holter_flush(&first, on_event, first_name);
    holter_flush(&second, on_event, second_name);
    holter_push(&first, &sample, 1, NULL, NULL);
    holter_flush(&first, on_event, first_name);
    return 0;
}
