/* The networks' weights, and the state of a new monitor. Both stay in flash.
 * $notice */
#include <stddef.h>
#include <stdint.h>

/* Without these declarations, C++ would hide the constants from other files. */
#ifdef __cplusplus
extern "C" {
#endif
extern const uint32_t holter_weights[];
extern const uint32_t holter_initial_words[][2];
extern const size_t holter_initial_word_count;
#ifdef __cplusplus
}
#endif

#ifdef __GNUC__
__attribute__((aligned(8)))
#endif
const uint32_t holter_weights[] = {
$weights
};

const uint32_t holter_initial_words[][2] = {
$initial_words
};

const size_t holter_initial_word_count =
    sizeof holter_initial_words / sizeof holter_initial_words[0];
