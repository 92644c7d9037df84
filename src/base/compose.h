/* Unicode's composed form, NFC. macOS spells an accented letter as a letter and an accent, and
 * keyboards elsewhere type it as one character. */
#ifndef PLATTER_BASE_COMPOSE_H
#define PLATTER_BASE_COMPOSE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int32_t characters[1024];
} platter_compose_room;

/* Gives text in `room`, or `text` itself: if that is malformed or too long, has nothing to compose,
 * or there is no libutf8proc. */
const char *platter_text_compose(const char *text, platter_compose_room *room);
/* Whether two names differ at most in that and in case. */
bool platter_text_equivalent(const char *left, const char *right);

#endif
