/* Finding a disk's records. An image is known by its inode. A device is known by its contents,
 * since cards change readers and readers change cards. A device has one history, whichever of its
 * nodes each change was made through. */
#include <unistd.h>

#include "base/checksum.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/undo/log.h"
#include "disk/undo/store.h"

static size_t count_shared(const platter_marks *one, const platter_marks *other)
{
    size_t count = 0;
    for (size_t i = 0; i < one->count; i++)
        for (size_t k = 0; k < other->count; k++)
            count += one->items[i] == other->items[k];
    return count;
}

static platter_disk *open_parent(const platter_disk *disk)
{
    platter_error ignored;
    platter_disk *parent =
        disk->is_partition
            ? platter_disk_open(disk->parent_node,
                                &(platter_open_options){.mode = PLATTER_OPEN_READ}, &ignored)
            : NULL;
    if (parent == NULL || (parent->is_device && parent->size_bytes == disk->parent_bytes))
        return parent;
    platter_disk_close(parent, NULL);
    return NULL;
}

static void read_marks(const platter_undo_store *store, platter_disk *disk,
                       platter_undo_context *context, platter_marks *marks)
{
    platter_error ignored;
    *marks = (platter_marks){0};
    if (!disk->is_device || store->callbacks == NULL)
        return;
    platter_undo_context *own = context != NULL ? context : store->callbacks->open(disk, &ignored);
    if (own != NULL)
        store->callbacks->mark(own, marks);
    if (own != NULL && context == NULL)
        store->callbacks->close(own);
}

void platter_history_mark(const platter_undo_store *store, platter_disk *disk, platter_marks *marks)
{
    platter_disk *parent = open_parent(disk);
    read_marks(store, parent != NULL ? parent : disk, NULL, marks);
    platter_disk_close(parent, NULL);
}

static bool is_same_node(const platter_disk *disk, const undo_record *record)
{
    return !disk->is_device || record->version == 1 || record->parent_bytes != disk->parent_bytes ||
           (record->start_bytes == platter_disk_start(disk) &&
            record->old_size == disk->size_bytes);
}

platter_disk *platter_history_open_view(const disk_history *history, const undo_record *record,
                                        platter_error *error)
{
    platter_disk *disk = history->disk;
    const platter_span extent = {record->start_bytes, record->start_bytes + record->old_size};
    if (is_same_node(disk, record))
        return disk;
    if (extent.end <= disk->parent_bytes && (history->parent != NULL || !disk->is_partition))
        return platter_disk_window(disk, history->parent, extent, error);
    platter_error_set(error, _("the change reaches beyond this partition"));
    return NULL;
}

void platter_history_close_view(const disk_history *history, platter_disk *view)
{
    if (view != history->disk)
        platter_disk_close(view, NULL);
}

/* Whether any of a step's set lies inside the open node, or outside it. */
static bool has_bytes(const platter_disk *disk, const undo_record *record, const platter_spans *set,
                      bool inside)
{
    const uint64_t start = platter_disk_start(disk), end = start + disk->size_bytes;
    platter_spans own = platter_spans_moved(set, record->start_bytes);
    (inside ? platter_spans_intersect : platter_spans_subtract)(&own, PLATTER_ONE_SPAN(start, end));
    const bool any = own.count > 0 || own.incomplete;
    platter_spans_free(&own);
    return any;
}

bool platter_history_can_write(const disk_history *history, const undo_record *record)
{
    return is_same_node(history->disk, record) ||
           !(has_bytes(history->disk, record, &record->saved, false) ||
             has_bytes(history->disk, record, &record->checked, false));
}

/* The records of one change go together, so one of them that touches the node is enough. */
static void find_concerns(disk_history *history)
{
    const platter_disk *disk = history->disk;
    history_step *const steps = history->steps.items;
    for (size_t i = history->steps.count; i-- > 0;) {
        const undo_record *record = &steps[i].record;
        steps[i].concerns |= !disk->is_partition || steps[i].damaged ||
                             is_same_node(disk, record) ||
                             has_bytes(disk, record, &record->checked, true) ||
                             has_bytes(disk, record, &record->relied, true);
        for (size_t k = 0; disk->is_partition && steps[i].concerns && k < i; k++)
            steps[k].concerns |= steps[k].record.continues == platter_store_id(&steps[i].item);
    }
}

/* Half-way through a change a disk may show no id at all, so a step that was cut off always counts.
 */
static bool is_kin(const disk_history *history, const undo_record *record, const platter_disk *disk)
{
    for (size_t i = 0; i < history->steps.count; i++)
        if (history->steps.items[i].record.takes_back != 0 &&
            record->parent_bytes == disk->parent_bytes &&
            count_shared(&record->marks_after, &history->steps.items[i].record.marks_before) > 0)
            return true;
    return record->parent_bytes == disk->parent_bytes &&
           (!platter_record_is_finished(record) ||
            count_shared(&record->marks_after, &history->marks) > 0);
}

static bool has_key(const disk_history *history, uint64_t key)
{
    for (size_t i = history->steps.count; i > 0; i--)
        if (history->steps.items[i - 1].item.key == key)
            return true;
    return false;
}

static bool consider(const platter_undo_store *store, platter_disk *disk, const store_item *item,
                     disk_history *history, platter_error *error)
{
    const bool by_key =
        item->key == platter_store_key(disk) || (disk->is_device && has_key(history, item->key));
    if (!by_key && !disk->is_device)
        return true;
    history_step step = {.item = *item};
    platter_error fault;
    step.damaged = !platter_store_open(store, item, &step.record, &fault);
    if (!by_key && (step.damaged || !is_kin(history, &step.record, disk))) {
        platter_record_close(&step.record);
        return true;
    }
    step.damaged = step.damaged || !platter_record_read(&step.record, false, &fault);
    if (step.record.fd >= 0)
        close(step.record.fd);
    step.record.fd = -1;
    if (step.record.version == 1) {
        step.record.start_bytes = platter_disk_start(disk);
        step.record.parent_bytes = disk->parent_bytes;
    }
    history_step *kept = PLATTER_APPEND(&history->steps);
    if (kept != NULL)
        *kept = step;
    else
        platter_record_close(&step.record);
    return kept != NULL || platter_fail_memory(error);
}

bool platter_history_is_head(const disk_history *history, const history_step *step)
{
    for (const history_step *later = history->steps.items; later < step; later++)
        if (later->item.key == step->item.key)
            return false;
    return true;
}

void platter_history_adopt(disk_history *history, const history_step *last)
{
    history_step *const steps = history->steps.items, *const end = steps + history->steps.count;
    if (steps == NULL)
        return;
    for (history_step *step = steps; step < end; step++) {
        /* An interrupted record matches any disk of its size, so it counts only if it is the
         * newest. */
        step->is_own = last != NULL && step >= last &&
                       (step->item.key == last->item.key ||
                        (step->record.parent_bytes == last->record.parent_bytes &&
                         platter_record_is_finished(&step->record)));
        step->is_undone = false;
    }
    for (const history_step *step = steps; step < end; step++) {
        if (!step->is_own || step->record.takes_back == 0 ||
            !platter_record_is_finished(&step->record))
            continue;
        for (history_step *earlier = steps + (step - steps) + 1; earlier < end; earlier++)
            earlier->is_undone |= platter_store_id(&earlier->item) == step->record.takes_back;
    }
}

static bool has_same_ids(const disk_history *history, const undo_record *record)
{
    const platter_marks *after = &record->marks_after;
    /* Before format 4, a change through a partition's node knew only that partition's id. */
    const bool knows_all = record->version >= 4 || record->old_size == record->parent_bytes;
    return platter_record_is_finished(record) &&
           (after->count == history->marks.count || (!knows_all && after->count > 0)) &&
           count_shared(after, &history->marks) >= after->count;
}

static bool seems_last(const disk_history *history, const history_step *step, platter_disk *disk)
{
    const undo_record *record = &step->record;
    platter_error ignored;
    uint64_t quick_digest;
    hash_verdict verdict;
    if (!platter_record_is_finished(record))
        return platter_sector_hashes_compare(record, disk, &verdict, &ignored) &&
               (verdict == HASHES_MATCH ||
                (verdict == HASHES_MATCH_ONLY_ZEROS &&
                 (strcmp(record->identity, disk->identity) == 0 ||
                  count_shared(&record->marks_before, &history->marks) > 0)));
    return step->has_same_ids &&
           platter_digest_quick(&record->checked, disk, &quick_digest, &ignored) &&
           quick_digest == record->quick_digest;
}

/* Finds the newest step whose result the disk still shows or, failing that, the one that shares the
 * most ids with it. */
static void find_last(disk_history *history, platter_disk *disk)
{
    const history_step *best = NULL;
    size_t best_score = 0, likely = 0;
    for (history_step *step = history->steps.items; step < PLATTER_END(&history->steps); step++) {
        const undo_record *record = &step->record;
        platter_error ignored;
        if (!step->damaged && (record->parent_bytes != disk->parent_bytes ||
                               (record->version == 1 && record->old_size != disk->size_bytes)))
            continue;
        platter_disk *view = step->damaged || record->version == 1
                                 ? NULL
                                 : platter_history_open_view(history, record, &ignored);
        step->has_same_ids = view != NULL && has_same_ids(history, record);
        step->seems_last = view != NULL && seems_last(history, step, view);
        platter_history_close_view(history, view);
        if (!platter_history_is_head(history, step))
            continue;
        const size_t score =
            step->seems_last ? SIZE_MAX
            : step->item.key == platter_store_key(disk)
                ? 1
                : 2 * count_shared(record->marks_after.count > 0 ? &record->marks_after
                                                                 : &record->marks_before,
                                   &history->marks);
        likely += step->seems_last;
        if (score > best_score) {
            best = step;
            best_score = score;
        }
    }
    platter_history_adopt(history, best);
    const uint64_t fresh = history->items.count > 0 ? platter_store_id(history->items.items) : 0;
    history->key = likely == 1 && best != NULL && platter_record_is_finished(&best->record)
                       ? best->item.key
                       : platter_checksum_hash(fresh + platter_store_key(disk), "device", 6);
}

bool platter_history_load(const platter_undo_store *store, platter_disk *disk,
                          platter_undo_context *context, size_t depth, disk_history *history,
                          platter_error *error)
{
    *history = (disk_history){disk, open_parent(disk), .key = platter_store_key(disk)};
    read_marks(store, history->parent != NULL ? history->parent : disk,
               history->parent != NULL ? NULL : context, &history->marks);
    bool ok = platter_store_list(store, &history->items, error);
    for (size_t i = 0;
         ok && i < history->items.count && (disk->is_device || history->steps.count < depth); i++)
        ok = consider(store, disk, &history->items.items[i], history, error);
    find_concerns(history);
    if (disk->is_device)
        find_last(history, disk);
    else
        platter_history_adopt(history, history->steps.items);
    return ok;
}

/* The kernel's node of a partition that was moving may start where no mark is left. */
static bool is_about(const platter_disk *disk, const platter_mark *mark, uint64_t offset)
{
    const uint64_t start = platter_disk_start(disk), end = start + disk->size_bytes;
    return !disk->is_partition || offset == start ||
           (platter_mark_is_in_place(mark, offset) &&
            ((mark->from < end && start < mark->from + mark->size_bytes) ||
             (mark->to < end && start < mark->to + mark->size_bytes)));
}

static void find_mark(const platter_undo_store *store, disk_history *history, platter_disk *disk)
{
    platter_error ignored;
    platter_span place;
    platter_mark mark;
    bool has_volume;
    platter_undo_context *context =
        store->callbacks != NULL ? store->callbacks->open(disk, &ignored) : NULL;
    for (size_t cursor = 0;
         context != NULL && store->callbacks->next_place(context, &cursor, &place, &has_volume);) {
        const uint64_t offset = platter_disk_start(disk) + place.start;
        if (has_volume || !platter_mark_read(disk, place.start, &mark) ||
            !is_about(history->disk, &mark, offset) ||
            (history->is_marked &&
             platter_mark_urgency(&mark, true) <= platter_mark_urgency(&history->mark, true)))
            continue;
        history->is_marked = true;
        history->mark = mark;
        history->has_log = mark.log_id != 0 && platter_mark_is_in_place(&mark, offset);
    }
    if (context != NULL)
        store->callbacks->close(context);
}

void platter_history_find_cut(const platter_undo_store *store, disk_history *history)
{
    find_mark(store, history, history->disk);
    if (history->parent != NULL)
        find_mark(store, history, history->parent);
    for (const history_step *step = history->steps.items;
         history->is_marked && history->cut == NULL && step < PLATTER_END(&history->steps); step++)
        if (!step->damaged && !platter_record_is_finished(&step->record) &&
            (history->has_log ? step->record.log_id == history->mark.log_id
                              : step->concerns && (step->is_own || step->seems_last)))
            history->cut = step;
    if (history->cut != NULL)
        platter_history_adopt(history, history->cut);
}

void platter_history_free(disk_history *history)
{
    for (size_t i = 0; i < history->steps.count; i++)
        platter_record_close(&history->steps.items[i].record);
    platter_disk_close(history->parent, NULL);
    free(history->steps.items);
    free(history->items.items);
    *history = (disk_history){0};
}

const store_item *platter_history_find(const disk_history *history, uint64_t id)
{
    for (const store_item *item = history->items.items; item < PLATTER_END(&history->items); item++)
        if (platter_store_id(item) == id)
            return item;
    return NULL;
}

bool platter_history_is_out_of_reach(const history_step *step)
{
    return platter_spans_meet(&step->record.lost, &step->record.relied);
}

platter_spans platter_history_shift(const platter_spans *set, uint64_t from_start,
                                    uint64_t to_start)
{
    platter_spans shifted = {.incomplete = set->incomplete};
    for (size_t i = 0; i < set->count; i++)
        platter_spans_add(&shifted, MAX(set->items[i].start + from_start, to_start) - to_start,
                          MAX(set->items[i].end + from_start, to_start) - to_start);
    return shifted;
}

static bool list_log(const disk_history *history, platter_undo_steps *steps, platter_error *error)
{
    undo_record log;
    platter_error ignored;
    platter_undo_step *step = PLATTER_APPEND(steps);
    if (step == NULL)
        return platter_fail_memory(error);
    const bool is_sound = platter_log_open(
        history->parent != NULL ? history->parent : history->disk, &history->mark, &log, &ignored);
    *step = (platter_undo_step){.time = log.time,
                                .done_bytes = history->mark.done_bytes,
                                .total_bytes = history->mark.total_bytes,
                                .damaged = !is_sound};
    memcpy(step->description, log.description, sizeof step->description);
    platter_record_close(&log);
    return true;
}

bool platter_undo_list(const platter_undo_store *store, platter_disk *disk,
                       platter_undo_steps *steps, platter_error *error)
{
    disk_history history;
    bool ok = platter_history_load(store, disk, NULL, SIZE_MAX, &history, error),
         out_of_reach = false;
    uint64_t continued = 0;
    platter_history_find_cut(store, &history);
    ok = ok && (!history.has_log || history.cut != NULL || list_log(&history, steps, error));
    for (size_t i = 0; ok && i < history.steps.count; i++) {
        const history_step *found = &history.steps.items[i];
        const bool joins = continued == platter_store_id(&found->item) && steps->count > 0;
        if (!joins && (!found->is_own || found->is_undone || !found->concerns))
            continue;
        platter_undo_step *step = joins ? &steps->items[steps->count - 1] : PLATTER_APPEND(steps);
        ok = step != NULL || platter_fail_memory(error);
        if (!ok)
            break;
        if (!joins) {
            *step = (platter_undo_step){.time = found->record.time,
                                        .finished = platter_record_is_finished(&found->record),
                                        .done_bytes = found->record.done_bytes,
                                        .total_bytes = found->record.total_bytes};
            memcpy(step->description, found->record.description, sizeof step->description);
        }
        continued = found->record.continues;
        out_of_reach |= platter_history_is_out_of_reach(found) ||
                        (continued != 0 && platter_history_find(&history, continued) == NULL);
        step->record_bytes += found->item.size_bytes;
        step->out_of_reach = out_of_reach;
        step->damaged |= found->damaged;
    }
    platter_history_free(&history);
    return ok;
}

platter_way_back platter_undo_find_way_back(const platter_undo_store *store, platter_disk *disk,
                                            platter_mark *mark)
{
    disk_history history;
    platter_undo_steps log = {0};
    platter_error ignored;
    (void)platter_history_load(store, disk, NULL, SIZE_MAX, &history, &ignored);
    platter_history_find_cut(store, &history);
    const platter_way_back way =
        history.has_log && list_log(&history, &log, &ignored) && !log.items[0].damaged
            ? PLATTER_BACK_BY_LOG
        : history.cut != NULL ? PLATTER_BACK_BY_RECORD
                              : PLATTER_NO_WAY_BACK;
    *mark = history.mark;
    free(log.items);
    platter_history_free(&history);
    return way;
}

/* Errors are ignored: whatever new files overwrite anyway is saved in their own record. */
void platter_undo_avoid(const platter_undo_store *store, size_t depth, platter_plan *plan)
{
    disk_history history;
    platter_error ignored;
    (void)platter_history_load(store, plan->disk, NULL, depth, &history, &ignored);
    for (const history_step *step = history.steps.items; step < PLATTER_END(&history.steps);
         step++) {
        platter_spans relied = platter_history_shift(&step->record.relied, step->record.start_bytes,
                                                     platter_disk_start(plan->disk));
        for (size_t i = 0; i < relied.count; i++)
            platter_spans_add(&plan->avoided, relied.items[i].start, relied.items[i].end);
        platter_spans_free(&relied);
    }
    platter_spans_normalise(&plan->avoided);
    platter_disk_keep_data(plan->disk, &plan->avoided);
    platter_history_free(&history);
}

static bool is_forgotten(const platter_undo_store *store, const disk_history *history,
                         const store_item *item, const char *path)
{
    undo_record record = {.fd = -1};
    platter_error ignored;
    for (size_t i = 0; i < history->steps.count; i++)
        if (platter_store_id(&history->steps.items[i].item) == platter_store_id(item))
            return history->steps.items[i].concerns &&
                   platter_history_can_write(history, &history->steps.items[i].record) &&
                   (history->steps.items[i].is_own ||
                    platter_record_is_finished(&history->steps.items[i].record));
    const bool by_name = path != NULL && platter_store_open(store, item, &record, &ignored) &&
                         strcmp(record.path, path) == 0;
    platter_record_close(&record);
    return by_name;
}

bool platter_undo_forget(const platter_undo_store *store, platter_disk *disk, const char *path,
                         bool dry_run, size_t *count, platter_error *error)
{
    disk_history history = {0};
    char file[RECORD_PATH_BYTES], real[sizeof history.steps.items->record.path];
    bool ok = disk != NULL ? platter_history_load(store, disk, NULL, SIZE_MAX, &history, error)
                           : platter_store_list(store, &history.items, error);
    platter_store_real_path(path, real, sizeof real);
    *count = 0;
    for (size_t i = 0; ok && i < history.items.count; i++) {
        if (!is_forgotten(store, &history, &history.items.items[i], disk == NULL ? real : NULL))
            continue;
        platter_store_path(store, &history.items.items[i], file);
        ok = dry_run || unlink(file) == 0 || platter_fail_errno(error, _("cannot remove %s"), file);
        (*count)++;
    }
    platter_history_free(&history);
    return ok && (dry_run || *count == 0 || platter_file_sync_parent(file, error));
}
