/* Adding to a record while its change runs, and finishing it. */
#include "base/common.h"
#include "disk/undo/store.h"
#include "platter/base/size.h"
#include <fcntl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* What lies outside the volumes with files is read again, which must stay quick. */
#define MOST_CENSUS_BYTES (4 * MIB)

bool platter_record_fail_over_limit(const platter_undo_store *store, platter_error *error)
{
    return platter_fail(
        error, _("the old data is more than the limit of %s (PLATTER_UNDO_LIMIT sets it)"),
        platter_size_format(MIN(store->record_limit_bytes, store->total_limit_bytes)).text);
}

static bool save_more(undo_record *record, platter_disk *disk, const platter_spans *set,
                      const platter_apply_options *options, platter_error *error)
{
    record_saver saver = {.record = record, .disk = disk, .options = options};
    return platter_journal_save(&saver, set, error) &&
           (!saver.is_full || platter_record_fail_over_limit(options->undo, error));
}

bool platter_record_save_deferred(undo_record *record, platter_disk *disk, const platter_spans *set,
                                  const platter_apply_options *options, platter_error *error)
{
    platter_apply_options quiet = *options;
    platter_spans needed = platter_spans_copy(set);
    quiet.watcher.tell = NULL;
    platter_spans_intersect(&needed, &record->deferred);
    const bool ok =
        (needed.count == 0 && !needed.incomplete) ||
        (save_more(record, disk, &needed, &quiet, error) &&
         (record->length == record->flushed_length || platter_journal_flush(record, error)));
    platter_spans_free(&needed);
    return ok;
}

uint64_t platter_record_take_census(const undo_record *record, const platter_undo_store *store,
                                    platter_disk *disk, platter_census *census)
{
    platter_error ignored;
    uint64_t digest = 0;
    /* A move gets none: moving back would leave behind what a system has added since. */
    if (store->callbacks == NULL ||
        !store->callbacks->take_census(disk, &record->checked, census, &ignored) ||
        census->volumes.count == 0 || record->shift.distance != 0)
        return 0;
    platter_spans rest = platter_spans_copy(&record->checked);
    platter_spans_subtract(&rest, &census->volumes);
    platter_disk_keep_data(disk, &rest);
    const bool ok = platter_spans_total(&rest) <= MOST_CENSUS_BYTES &&
                    platter_digest_disk(&rest, disk, (written_stretch){0}, &digest, &ignored);
    platter_spans_free(&rest);
    return ok ? (census->hash + digest) | 1 : 0;
}

void platter_record_finish(undo_record *record, const platter_undo_store *store, platter_disk *disk)
{
    platter_error ignored;
    platter_history_mark(store, disk, &record->marks_after);
    platter_census census = {0};
    record->census = platter_record_take_census(record, store, disk, &census);
    record->volume_bytes = census.volume_bytes;
    platter_spans_free(&census.volumes);
    platter_notes_free(&census.names);
    record->done_bytes = record->total_bytes;
    /* If this is lost, undo takes the change for one that was cut off, and still works. */
    if (!disk->is_device ||
        platter_digest_quick(&record->checked, disk, &record->quick_digest, &ignored))
        (void)platter_journal_set_state(record, RECORD_FINISHED, &ignored);
}
