/* Reading one member of an archive, and telling what it is. */
#include "source/archive/member.h"

#include <fnmatch.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/probe.h"
#include "platter/base/text.h"
#include "source/virtual/virtual.h"

/* Every signature that is near a start lies within the first, and no floppy is below the second. */
enum { EXAMINED_BYTES = 128 * 1024, LEAST_IMAGE_BYTES = 64 * 1024 };
/* So many of the first members are read on, in case one is an image with a damaged start. */
enum { MOST_CHECKED = 8 };

typedef struct {
    input base;
    cursor *at;
    const member_choice *choice;
    bool failed; /* the archive did, and not a layer above; with: */
    platter_error error;
} member_input;

/* As split and VMware count: a.00 and a.01, a-f001.vmdk and a-f002.vmdk, or xaa and xab. */
static bool is_later_part(const char *first, const char *other)
{
    size_t start = 0, end = strlen(first);
    if (strlen(other) != end || strcmp(first, other) >= 0)
        return false;
    while (first[start] == other[start])
        start++;
    while (first[end - 1] == other[end - 1])
        end--;
    const size_t length = end - start;
    return (strspn(first + start, "01") >= length &&
            strspn(other + start, "0123456789") >= length) ||
           (start > 0 && strlen(first + start) <= 2 &&
            strcmp(first + strlen(first) - 2, "aa") == 0);
}

bool platter_member_check_whole(const char *path, const char *other, platter_error *error)
{
    return !is_later_part(platter_text_last_name(path), platter_text_last_name(other)) ||
           platter_fail(
               error,
               _("this archive has its image in parts, such as %s and %s; unpack it, and join them with cat or give the VMDK that lists them"),
               path, other);
}

static bool check_no_other(cursor *at, const char *path, platter_error *error)
{
    const cursor_entry *entry;
    member_contents contents = MEMBER_OTHER;
    while (platter_cursor_next(at, &entry, error)) {
        if (entry == NULL)
            return true;
        if (entry->type == ENTRY_FILE && entry->size_bytes >= LEAST_IMAGE_BYTES &&
            !platter_member_examine(at, entry, &contents, error))
            return false;
        if (contents == MEMBER_DISK)
            return platter_fail(
                error,
                _("this archive does not hold exactly one image, but also %s; --member chooses"),
                entry->path != NULL ? entry->path : "?");
        if (entry->path != NULL && !platter_member_check_whole(path, entry->path, error))
            return false;
    }
    return false;
}

static bool read_member(input *self, uint8_t *bytes, size_t length, size_t *got,
                        platter_error *error)
{
    member_input *state = (member_input *)self;
    state->failed = !platter_cursor_read(state->at, bytes, length, got, error);
    if (state->failed)
        state->error = *error;
    return !state->failed &&
           (*got != 0 || self->below == NULL ||
            ((!state->choice->is_first || check_no_other(state->at, state->choice->path, error)) &&
             platter_input_drain(self->below, error)));
}

static uint64_t pass_member(input *self, uint64_t most, bool any)
{
    (void)any;
    return platter_cursor_pass_hole(((member_input *)self)->at, most);
}

static void close_member(input *self)
{
    platter_cursor_close(((member_input *)self)->at);
}

bool platter_input_member(input **top, const char *kind, const member_choice *choice,
                          platter_error *error)
{
    member_input *state = platter_input_push(top, sizeof *state, error);
    const cursor_entry *entry;
    if (state == NULL)
        return false;
    state->base.read = read_member;
    state->base.pass = pass_member;
    state->base.close = close_member;
    state->choice = choice;
    if ((state->at = platter_cursor_open(state->base.below, kind, error)) == NULL)
        return false;
    do {
        if (!platter_cursor_next(state->at, &entry, error))
            return false;
        if (entry == NULL)
            return platter_fail(error, _("the file changed size while it was being read"));
    } while (entry->place != choice->place);
    state->base.size_bytes = entry->size_bytes;
    return true;
}

static member_contents contents_of(const platter_signature *signature)
{
    /* An Atari table has no magic number, and the others are files that a system mounts. */
    static const char *const passed_over[] = {"atari",  "squashfs", "squashfs3",
                                              "cramfs", "erofs",    "romfs"};
    for (size_t i = 0; i < COUNT_OF(passed_over); i++)
        if (strcmp(signature->type, passed_over[i]) == 0)
            return MEMBER_OTHER;
    return signature->is_table || strcmp(signature->type, "iso9660") == 0 ||
                   strcmp(signature->type, "udf") == 0
               ? MEMBER_DISK
               : MEMBER_VOLUME;
}

static member_contents probe_start(input *top)
{
    platter_error ignored;
    platter_signatures found = {0};
    /* A Linux kernel has the boot signature too. */
    if (!platter_input_peek(top, EXAMINED_BYTES, &ignored) || top->ahead_end < LEAST_IMAGE_BYTES ||
        memcmp(top->ahead + 0x202, "HdrS", 4) == 0)
        return MEMBER_OTHER;
    member_contents contents = has_boot_signature(top->ahead) ? MEMBER_VOLUME : MEMBER_OTHER;
    platter_disk *disk = platter_disk_start_only(
        top->ahead, top->ahead_end, top->ended ? top->offset : MIN(top->size_bytes, TIB), &ignored);
    if (disk != NULL)
        (void)platter_probe_region(&(platter_region){disk, 0, disk->size_bytes}, &found, &ignored);
    for (const platter_signature *each = found.items; each < PLATTER_END(&found); each++)
        contents = MAX(contents, contents_of(each));
    free(found.items);
    platter_disk_close(disk, NULL);
    return contents;
}

/* What cannot be unpacked is no image. A .dmg shows what it is only at its end, and a VMDK's
 * descriptor is of no use by itself. */
static member_contents look_into(input **top, const char *path)
{
    platter_error ignored;
    packing found;
    if (fnmatch("*.dmg", path, FNM_CASEFOLD) == 0)
        return MEMBER_DISK;
    if (!platter_packing_decode_all(top, "", &found, &ignored))
        return MEMBER_OTHER;
    if (found.kind == PACKING_SPARSE ||
        (found.kind == PACKING_VIRTUAL &&
         (!platter_packing_is(&found, "VMDK") || platter_vmdk_is_sparse((*top)->ahead))))
        return MEMBER_DISK;
    return found.kind == PACKING_NONE ? probe_start(*top) : MEMBER_OTHER;
}

bool platter_member_examine(cursor *at, const cursor_entry *entry, member_contents *contents,
                            platter_error *error)
{
    input *top = NULL;
    member_input *state = platter_input_push(&top, sizeof *state, error);
    if (state == NULL)
        return false;
    state->base.read = read_member;
    state->base.size_bytes = entry->size_bytes;
    state->at = at;
    *contents = look_into(&top, entry->path != NULL ? entry->path : "");
    if (*contents == MEMBER_OTHER && !state->failed && entry->size_bytes >= LEAST_IMAGE_BYTES &&
        entry->place <= MOST_CHECKED)
        (void)platter_input_check_start(&state->base, error);
    const bool ok = !state->failed;
    if (!ok)
        *error = state->error;
    platter_input_close(top);
    return ok;
}
