/* The least firmware that uses the whole engine. With EMPTY defined, it does nothing.
 * The difference between their sizes is the flash that the library costs. */
#include "holter.h"

int main(void)
{
#ifndef EMPTY
    static holter_t monitor;
    static holter_summary_t summary;
    static float sample[HOLTER_LEADS];
    holter_init(&monitor);
    holter_push(&monitor, sample, 1, NULL, NULL);
    holter_flush(&monitor, NULL, NULL);
    holter_summary(&monitor, &summary);
#endif
    return 0;
}
