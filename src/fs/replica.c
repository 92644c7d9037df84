#include "fs/replica.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/io.h"

#define CHUNK_BYTES MIB
enum { SECTOR = PLATTER_SECTOR_MIN, BLOCK = 4096 };

bool platter_replica_start(replica *copy, const platter_resizing *job, platter_plan *plan,
                           platter_error *error)
{
    const uint64_t base = job->region.offset_bytes;
    platter_spans free_space = {0};
    *copy = (replica){.job = job, .file = platter_image_hold(plan, error)};
    for (size_t i = 0; i < job->free_space->count; i++)
        platter_spans_add(&free_space, job->free_space->items[i].start - base,
                          job->free_space->items[i].end - base);
    platter_spans_add(&copy->live, 0, job->volume->size_bytes);
    platter_spans_cut(&copy->live, &free_space);
    platter_spans_free(&free_space);
    return copy->file != NULL && (!copy->live.incomplete || platter_fail_memory(error)) &&
           platter_image_scratch(copy->file, MAX(job->size_bytes, job->volume->size_bytes), false,
                                 true, error);
}

void platter_replica_free(replica *copy)
{
    platter_io_unname_scratch();
    platter_spans_free(&copy->live);
    platter_spans_free(&copy->present);
}

static bool fail_scratch(platter_error *error)
{
    return platter_fail_errno(error,
                              _("cannot write the scratch file in %s (TMPDIR chooses the folder)"),
                              platter_io_scratch_folder());
}

bool platter_replica_fill(replica *copy, const platter_spans *wanted, platter_error *error)
{
    const platter_region *region = &copy->job->region;
    platter_spans more = platter_spans_copy(wanted);
    uint8_t *chunk = malloc(CHUNK_BYTES);
    platter_spans_keep(&more, &copy->live);
    platter_spans_cut(&more, &copy->present);
    platter_spans_join(&copy->present, &more);
    bool ok = (chunk != NULL && !copy->present.incomplete) || platter_fail_memory(error);
    uint64_t done = 0;
    const uint64_t total = platter_spans_total(&more);
    for (size_t i = 0; ok && i < more.count; done += more.items[i].end - more.items[i].start, i++) {
        const uint64_t start = region->offset_bytes + more.items[i].start,
                       limit = region->offset_bytes + more.items[i].end;
        for (uint64_t at = start, end; ok && platter_disk_find_data(region->disk, &at, limit, &end);
             at = end) {
            end = MIN(end, at + CHUNK_BYTES);
            ok = platter_watcher_tell(&copy->job->watcher, PLATTER_PHASE_READING,
                                      done + (at - start), total, error) &&
                 platter_disk_read(region->disk, at, chunk, (size_t)(end - at), error) &&
                 (all_zero(chunk, (size_t)(end - at)) ||
                  platter_io_write(copy->file->fd, at - region->offset_bytes, chunk,
                                   (size_t)(end - at)) ||
                  fail_scratch(error));
        }
    }
    free(chunk);
    platter_spans_free(&more);
    return ok;
}

static platter_spans data_of(const replica *copy)
{
    platter_spans data = {0};
    for (uint64_t start, end = 0; end != UINT64_MAX;) {
        platter_io_find_data(copy->file->fd, end, &start, &end);
        platter_spans_add(&data, start, MIN(end, copy->file->origin.size_bytes));
    }
    return data;
}

/* A program may have cut the file short, and what it lacks counts as zeros. */
static bool read_replica(const replica *copy, uint64_t offset, uint8_t *bytes, size_t length,
                         platter_error *error)
{
    const ssize_t got = platter_io_read(copy->file->fd, offset, bytes, length);
    if (got < 0)
        return platter_fail_errno(error, _("cannot read %s"), _("the scratch file"));
    memset(bytes + got, 0, length - (size_t)got);
    return true;
}

bool platter_replica_note_contents(replica *copy, platter_error *error)
{
    platter_spans data = data_of(copy);
    uint8_t block[BLOCK];
    bool ok = true;
    for (size_t i = 0; ok && i < data.count; i++) {
        for (uint64_t at = data.items[i].start; ok && at < data.items[i].end; at += sizeof block) {
            ok = read_replica(copy, at, block, sizeof block, error);
            for (size_t sector = 0; ok && sector < sizeof block; sector += SECTOR)
                if (!all_zero(block + sector, SECTOR))
                    platter_spans_add(&copy->present, at + sector, at + sector + SECTOR);
        }
    }
    ok = ok && (!(data.incomplete || copy->present.incomplete) || platter_fail_memory(error));
    platter_spans_tidy(&copy->present);
    platter_spans_free(&data);
    return ok;
}

bool platter_replica_run(replica *copy, const char *program, const char *package,
                         const char *const *words, platter_error *error)
{
    /* Zeros must be written, since a hole says only that nothing was. */
    static const char *const settings[] = {"LC_ALL=C", "UNIX_IO_NOZEROOUT=1",
                                           "RESIZE2FS_FORCE_LAZY_ITABLE_INIT=1", NULL};
    char path[PATH_MAX];
    const char *arguments[16] = {path};
    for (size_t i = 0; words[i] != NULL; i++)
        arguments[i + 1] = words[i];
    process run = {.arguments = arguments, .settings = settings, .shared_fd = copy->file->fd};
    const bool ok =
        platter_process_need(program, package, path, error) && platter_process_run(&run, error);
    memcpy(copy->said, run.said, sizeof run.said);
    return ok;
}

uint64_t platter_replica_figure(const replica *copy, const char *words)
{
    const char *found = strstr(copy->said, words);
    return found != NULL ? strtoull(found + strlen(words), NULL, 10) : 0;
}

/* Zeros where the replica was never given the volume's data are only a hole's neighbours. */
static void find_changes(const replica *copy, uint64_t offset, const uint8_t *now,
                         const uint8_t *old, size_t length, platter_spans changes[2])
{
    for (size_t at = 0; at < length; at += SECTOR) {
        const uint64_t place = offset + at;
        const bool zero = all_zero(now + at, SECTOR);
        if (memcmp(now + at, old + at, SECTOR) != 0 &&
            (!zero || !platter_spans_touch(&copy->live, place, place + 1) ||
             platter_spans_touch(&copy->present, place, place + 1)))
            platter_spans_add(&changes[platter_spans_touch(&copy->live, place, place + 1)], place,
                              place + SECTOR);
    }
}

bool platter_replica_plan(const replica *copy, platter_plan *plan, platter_error *error)
{
    const platter_region *region = &copy->job->region;
    platter_spans data = data_of(copy), changes[2] = {{0}};
    uint8_t *now = malloc(2 * CHUNK_BYTES), *old = now != NULL ? now + CHUNK_BYTES : NULL;
    platter_spans_keep(&data, PLATTER_ONE_SPAN(0, copy->job->size_bytes));
    bool ok = now != NULL || platter_fail_memory(error);
    for (size_t i = 0; ok && i < data.count; i++) {
        for (uint64_t at = data.items[i].start; ok && at < data.items[i].end; at += CHUNK_BYTES) {
            const size_t length = (size_t)MIN(CHUNK_BYTES, data.items[i].end - at),
                         known = (size_t)MIN(
                             length, region->disk->size_bytes -
                                         MIN(region->disk->size_bytes, region->offset_bytes + at));
            memset(old + known, 0, length - known);
            ok = read_replica(copy, at, now, length, error) &&
                 (known == 0 ||
                  platter_disk_read(region->disk, region->offset_bytes + at, old, known, error));
            if (ok)
                find_changes(copy, at, now, old, length, changes);
        }
    }
    for (int live = 0; live < 2; live++) {
        for (const platter_span *span = changes[live].items;
             span != NULL && span < changes[live].items + changes[live].count; span++)
            platter_plan_add(plan, (platter_step){.kind = PLATTER_STEP_COPY,
                                                  .offset = region->offset_bytes + span->start,
                                                  .length = span->end - span->start,
                                                  .origin = &copy->file->origin,
                                                  .source_offset = span->start,
                                                  .into_free_space = !live});
        plan->incomplete |= changes[live].incomplete || data.incomplete;
        platter_spans_free(&changes[live]);
    }
    /* The program does not say what it has moved, and so left behind. */
    platter_spans_add(&plan->released, region->offset_bytes,
                      region->offset_bytes + copy->job->volume->size_bytes);
    platter_spans_free(&data);
    free(now);
    return ok;
}
