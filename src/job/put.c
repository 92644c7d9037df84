/* Copying files from this machine to a volume. */
#include <unistd.h>

#include "base/common.h"
#include "disk/undo.h"
#include "job/task.h"
#include "platter/base/io.h"
#include "platter/base/size.h"
#include "platter/base/text.h"
#include "platter/job/copy.h"
#include "source/image.h"

/* Its size must be known before it gets clusters, so it goes to a scratch file first. */
static platter_source *take_input(platter_plan *plan, platter_word *path, platter_error *error)
{
    uint8_t block[64 * KIB];
    platter_image *file = platter_image_hold(plan, error);
    if (file == NULL || (file->fd = platter_io_scratch(error)) < 0)
        return NULL;
    for (ssize_t got;
         (got = platter_io_read(STDIN_FILENO, PLATTER_IO_STREAM, block, sizeof block)) != 0;) {
        if (got < 0 || !platter_io_write(file->fd, PLATTER_IO_STREAM, block, (size_t)got)) {
            if (got < 0)
                platter_error_errno(error, "%s", _("standard input"));
            else
                platter_io_fail_scratch(0, 0, error);
            return NULL;
        }
        if ((file->origin.size_bytes += (uint64_t)got) > plan->size_bytes) {
            platter_error_set(error, _("it is larger than the %s that there is room for"),
                              platter_size_format(plan->size_bytes).text);
            platter_error_prefix(error, "%s", _("standard input"));
            return NULL;
        }
    }
    *path = platter_io_fd_path(file->fd);
    return platter_source_scan(path->text, "", NULL, error);
}

static uint64_t count_bytes(const platter_source *source)
{
    uint64_t bytes = source->origin.size_bytes;
    for (uint32_t i = 0; i < source->child_count; i++)
        bytes += count_bytes(&source->children[i]);
    return bytes;
}

bool platter_plan_put(platter_files *files, const char *const *sources, size_t count,
                      const char *path, const char *const *excludes, platter_change *change,
                      platter_error *error)
{
    const char *name;
    char *folder = platter_job_destination(files, path, count, &name, error);
    size_t *kept = calloc(count, sizeof *kept);
    bool ok = (folder != NULL && kept != NULL) || platter_fail_memory(error);
    uint64_t bytes = 0;
    platter_word input = {""};
    for (size_t i = 0; ok && i < count; i++) {
        const bool piped = strcmp(sources[i], "-") == 0;
        ok = !piped || name != NULL ||
             platter_fail(error, _("standard input has no name, so PATH must give one"));
        platter_source *source =
            !ok     ? NULL
            : piped ? take_input(&change->plan, &input, error)
                    : platter_source_scan(sources[i], change->plan.disk->name, excludes, error);
        kept[i] = change->plan.owned.count;
        ok = source != NULL && platter_plan_own(&change->plan, source, platter_source_free, error);
        bytes += ok ? count_bytes(source) : 0;
    }
    if (change->history != NULL && bytes > MIB)
        platter_undo_avoid(change->history, SIZE_MAX, &change->plan);
    for (size_t i = 0; ok && i < count; i++) {
        const platter_source *source = change->plan.owned.items[kept[i]].object;
        if (platter_source_is_excluded(excludes, ".", sources[i]))
            continue;
        ok = platter_files_put(files, source, folder,
                               name != NULL ? name : platter_source_name(source), error);
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Copy %s to %s"), sources[i],
                          path);
    }
    free(kept);
    free(folder);
    ok = ok && platter_files_finish(files, error);
    if (!ok && input.text[0] != '\0') {
        const platter_error cause = *error;
        platter_text_replace(cause.message, input.text, _("standard input"), error->message,
                             sizeof error->message);
    }
    return ok;
}
