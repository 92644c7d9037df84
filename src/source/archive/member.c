/* The image in an archive. */
#include "base/common.h"
#include "platter/base/text.h"
#include "source/archive/cursor.h"

typedef struct {
    input base;
    cursor *at;
} member_input;

/* 0 for what is no file of the user's, 2 for a name like an image's, else 1. */
static int rank(const cursor_entry *entry)
{
    static const char *const endings[] = {".img", ".iso", ".wic", ".raw",    ".vhd",
                                          ".ima", ".dd",  ".hdd", ".sdcard", ".simg"};
    const char *name = platter_text_last_name(entry->path != NULL ? entry->path : "?");
    if (entry->type != ENTRY_FILE || *name == '.')
        return 0;
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        const char *found = strcasestr(name, endings[i]),
                   *rest = found != NULL ? found + strlen(endings[i]) : NULL;
        if (rest != NULL &&
            (*rest == '\0' || (*rest == '.' && platter_codec_named(rest + 1) != NULL)))
            return 2;
    }
    return 1;
}

static bool no_one_image(platter_error *error)
{
    return platter_fail(
        error,
        _("this archive does not hold exactly one image; 'platter flash --mode files' copies its files to a new volume"));
}

static bool read_image(input *self, uint8_t *bytes, size_t length, size_t *got,
                       platter_error *error)
{
    cursor *at = ((member_input *)self)->at;
    const cursor_entry *entry;
    if (!platter_cursor_read(at, bytes, length, got, error))
        return false;
    if (*got != 0)
        return true;
    do
        if (!platter_cursor_next(at, &entry, error) ||
            (entry != NULL && rank(entry) == 2 && !no_one_image(error)))
            return false;
    while (entry != NULL);
    return platter_input_drain(self->below, error);
}

static uint64_t pass_image(input *self, uint64_t most, bool any)
{
    (void)any;
    return platter_cursor_pass_hole(((member_input *)self)->at, most);
}

static void close_image(input *self)
{
    platter_cursor_close(((member_input *)self)->at);
}

static bool start(member_input *state, const char *kind, platter_error *error)
{
    platter_cursor_close(state->at);
    return (state->at = platter_cursor_open(state->base.below, kind, error)) != NULL;
}

bool platter_input_member(input **top, const char *kind, platter_error *error)
{
    input *from = *top;
    member_input *state = platter_input_push(top, sizeof *state, error);
    const cursor_entry *entry = NULL;
    size_t counts[3] = {0};
    if (state == NULL)
        return false;
    state->base.read = read_image;
    state->base.pass = pass_image;
    state->base.close = close_image;
    /* What can be listed first may have its only file under any name. */
    bool ok = start(state, kind, error);
    while (ok && from->disk != NULL && (ok = platter_cursor_next(state->at, &entry, error)) &&
           entry != NULL)
        counts[rank(entry)]++;
    const int wanted = counts[2] == 0 && counts[1] == 1 ? 1 : 2;
    ok = ok && (from->disk == NULL ||
                ((counts[wanted] == 1 || no_one_image(error)) && start(state, kind, error)));
    while (ok &&
           (ok = platter_cursor_next(state->at, &entry, error) &&
                 (entry != NULL || no_one_image(error))) &&
           rank(entry) != wanted)
        ;
    if (ok)
        state->base.size_bytes = entry->size_bytes;
    return ok;
}
