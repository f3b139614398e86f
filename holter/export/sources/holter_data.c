/* The networks' weights, and the state of a new monitor. Both stay in flash. */
#include <stddef.h>
#include <stdint.h>

const uint32_t holter_weights[] = {
$weights
};

const uint32_t holter_first_words[][2] = {
$first_words
};

const size_t holter_first_word_count = sizeof holter_first_words / sizeof holter_first_words[0];
