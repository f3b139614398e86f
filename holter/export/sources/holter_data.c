/* The networks' weights, and the state of a new monitor. Both stay in flash. */
#include <stddef.h>
#include <stdint.h>

const uint32_t holter_weights[] = {
$weights
};

const uint32_t holter_initial_words[][2] = {
$initial_words
};

const size_t holter_initial_word_count =
    sizeof holter_initial_words / sizeof holter_initial_words[0];
