/* Going back by a record. */

#include <unistd.h>

#include "base/bytes.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/record.h"
#include "platter/base/checksum.h"
#include "platter/base/size.h"

bool platter_undo_list(const platter_undo_store *store, const platter_disk *disk,
                       platter_undo_steps *steps, platter_error *error)
{
    store_items items = {0};
    bool ok = platter_store_list(store, &items, error);
    for (size_t i = 0; ok && i < items.count; i++) {
        if (items.items[i].disk_key != platter_store_key(disk))
            continue;
        platter_undo_step *step = PLATTER_APPEND(steps);
        ok = step != NULL || platter_fail_memory(error);
        if (!ok)
            break;
        char file[RECORD_PATH_BYTES];
        undo_record record;
        platter_error fault;
        platter_store_path(store, &items.items[i], file);
        step->damaged = !platter_record_open(file, &record, &fault);
        step->time = record.time;
        step->record_bytes = items.items[i].size_bytes;
        step->finished = record.state == RECORD_FINISHED || record.state == RECORD_DISTURBED;
        memcpy(step->description, record.description, sizeof step->description);
        platter_record_close(&record);
    }
    free(items.items);
    return ok;
}

/* The disk's newest record; failing that, the newest made for whatever had its name. */
static bool open_newest(const platter_undo_store *store, const platter_disk *disk,
                        undo_record *record, uint64_t *disk_key, platter_error *error)
{
    char file[RECORD_PATH_BYTES], path[sizeof record->path];
    store_items items = {0};
    bool ok = platter_store_list(store, &items, error), found = false;
    platter_store_disk_path(disk, path, sizeof path);
    for (int by_name = 0; by_name < 2; by_name++) {
        for (size_t i = 0; ok && !found && i < items.count; i++) {
            *disk_key = items.items[i].disk_key;
            if (!by_name && *disk_key != platter_store_key(disk))
                continue;
            platter_store_path(store, &items.items[i], file);
            const bool opened = platter_record_open(file, record, error);
            ok = opened || by_name;
            found = opened && (!by_name || strcmp(record->path, path) == 0);
            if (!found)
                platter_record_close(record);
        }
    }
    free(items.items);
    return ok &&
           (found ||
            platter_fail(
                error,
                _("there is nothing to undo: this user has no record of a change to this disk")));
}

static bool witnesses_agree(const undo_record *record, platter_disk *disk, bool *agree,
                            platter_error *error)
{
    *agree = true;
    for (size_t i = 0; *agree && i < record->witnesses.count;) {
        const uint64_t offset = record->witnesses.items[i].offset;
        uint8_t sector[PLATTER_SECTOR_MIN] = {0};
        if (offset < round_down(disk->size_bytes, sizeof sector) &&
            !platter_disk_read(disk, offset, sector, sizeof sector, error))
            return false;
        const uint64_t hash = platter_checksum_hash(0, sector, sizeof sector);
        for (*agree = all_zero(sector, sizeof sector);
             i < record->witnesses.count && record->witnesses.items[i].offset == offset; i++)
            *agree |= record->witnesses.items[i].hash == hash;
    }
    return true;
}

static bool check_disk(const undo_record *record, platter_disk *disk, platter_error *error)
{
    const bool whole = record->state == RECORD_FINISHED || record->state == RECORD_DISTURBED;
    if (strcmp(record->identity, disk->identity) != 0)
        return platter_fail(
            error,
            _("the last record under this name was made for a different disk; --force applies it all the same"));
    uint64_t digest = 0;
    bool same =
        disk->size_bytes == record->new_size || (!whole && disk->size_bytes == record->old_size);
    if (same && whole && !platter_digest_disk(record, disk, (written_stretch){0}, &digest, error))
        return false;
    if (same && record->state == RECORD_FINISHED)
        same = digest == record->after_digest;
    else if (same && (!whole || digest != record->after_digest) &&
             !witnesses_agree(record, disk, &same, error))
        return false;
    return same ||
           platter_fail(
               error,
               _("something else has changed the disk since; --force undoes all the same, but it cannot bring back data that later writes replaced"));
}

static void plan_restore(const undo_record *record, const platter_origin *origin,
                         platter_plan *plan)
{
    uint64_t at = RECORD_DATA_AT;
    /* An image that someone has resized since keeps its size, unless the change itself set it. */
    if (record->old_size != record->new_size)
        plan->size_bytes = record->old_size;
    /* Zeros go first: in a sparse image on a full file system they free the room for the rest. */
    for (int saved = 0; saved < 2; saved++) {
        for (size_t i = 0;
             i < record->ranges.count && record->ranges.items[i].offset < record->old_size; i++) {
            const record_range *range = &record->ranges.items[i];
            const uint64_t length = MIN(range->length, record->old_size - range->offset);
            if (range->saved != saved)
                continue;
            if (saved)
                platter_plan_copy(plan, range->offset, length, origin, at);
            else
                platter_plan_zero(plan, range->offset, length);
            at += saved ? length : 0;
        }
    }
}

static bool restore(undo_record *record, platter_disk *disk, const platter_undo_options *options,
                    platter_notes *notes, platter_error *error)
{
    const platter_origin origin = {.name = record->file,
                                   .size_bytes = (uint64_t)lseek(record->fd, 0, SEEK_END)};
    const platter_apply_options applying = {
        .progress = options->progress, .context = options->context, .is_undo = true};
    platter_plan plan;
    platter_plan_init(&plan, disk);
    plan_restore(record, &origin, &plan);
    const bool ok = options->dry_run
                        ? options->preview == NULL || options->preview(&plan, notes, error)
                        : platter_record_set_state(record, RECORD_UNDOING, error) &&
                              (fdatasync(record->fd) == 0 ||
                               platter_fail_errno(error, _("cannot write %s"), record->file)) &&
                              platter_plan_apply(&plan, &applying, error);
    platter_plan_free(&plan);
    return ok;
}

bool platter_undo_last(const platter_undo_store *store, platter_disk *disk,
                       const platter_undo_options *options, platter_notes *notes,
                       platter_error *error)
{
    undo_record record = {.fd = -1};
    uint64_t disk_key = 0;
    bool ok = open_newest(store, disk, &record, &disk_key, error) &&
              platter_record_load(&record, error) &&
              (options->force || check_disk(&record, disk, error));
    if (ok) {
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Undo the change of %s: %s"),
                          platter_time_format(record.time).text, record.description);
        platter_notes_add(
            notes,
            record.state == RECORD_DISTURBED || options->force ? PLATTER_NOTE_WARNING
                                                               : PLATTER_NOTE_DETAIL,
            _("Undo restores what that change overwrote. It cannot bring back data that later writes replaced."));
    }
    ok = ok && restore(&record, disk, options, notes, error);
    if (ok && !options->dry_run) {
        if (record.has_unsaved)
            platter_store_disturb(store, disk_key);
        ok = (unlink(record.file) == 0 ||
              platter_fail_errno(error, _("the disk is restored, but %s cannot be removed"),
                                 record.file)) &&
             platter_file_sync_folder(store->folder, error);
    }
    platter_record_close(&record);
    return ok;
}
