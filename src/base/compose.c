/* The one file that knows libutf8proc. */
#include "base/compose.h"

#include "base/common.h"
#include "base/library.h"
#include "platter/base/text.h"

#ifdef PLATTER_HAVE_LIBUTF8PROC
#include <pthread.h>
#include <utf8proc.h>

#define FUNCTIONS(X) X(utf8proc_decompose) X(utf8proc_reencode)

static struct {
    FUNCTIONS(LIBRARY_MEMBER)
    bool is_loaded;
} library;

static void load(void)
{
    static const platter_symbol symbols[] = {FUNCTIONS(LIBRARY_SYMBOL){NULL, NULL}};
    platter_error ignored;
    library.is_loaded = platter_library_load(PLATTER_HAVE_LIBUTF8PROC, NULL, symbols, &ignored);
}

/* Text that stays below U+0300, whose first byte is 0xCC, is composed already. */
static bool may_change(const char *text)
{
    while (*text != '\0' && (uint8_t)*text < 0xCC)
        text++;
    return *text != '\0';
}

const char *platter_text_compose(const char *text, platter_compose_room *room)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const utf8proc_option_t options = UTF8PROC_STABLE | UTF8PROC_COMPOSE;
    const utf8proc_ssize_t most = (utf8proc_ssize_t)COUNT_OF(room->characters) - 1;
    if (!may_change(text) || pthread_once(&once, load) != 0 || !library.is_loaded)
        return text;
    const utf8proc_ssize_t count = library.utf8proc_decompose(
        (const uint8_t *)text, (utf8proc_ssize_t)strlen(text), room->characters, most, options);
    return count >= 0 && count <= most &&
                   library.utf8proc_reencode(room->characters, count, options) >= 0
               ? (const char *)room->characters
               : text;
}
#else
const char *platter_text_compose(const char *text, platter_compose_room *room)
{
    (void)room;
    return text;
}
#endif

bool platter_text_equivalent(const char *left, const char *right)
{
    platter_compose_room rooms[2];
    return platter_text_same(left, right) ||
           platter_text_same(platter_text_compose(left, &rooms[0]),
                             platter_text_compose(right, &rooms[1]));
}
