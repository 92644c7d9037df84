/* Working out the order in which undo writes. It is the plan's own, backwards: the steps between
 * two barriers are an epoch, and each epoch is replaced by what the disk held before it. So an undo
 * that is cut off leaves a state that the change itself could have left. */
#include "base/bytes.h"
#include "base/common.h"
#include "disk/undo/log.h"
#include "disk/undo/record.h"
#include "platter/base/io.h"

/* An epoch that overwrites more than this of earlier ones has replaced a whole volume, whose
 * halfway state is of no use. */
#define MOST_INTERIM_BYTES (4 * MIB)
enum { SECTOR = PLATTER_SECTOR_MIN };

typedef struct {
    size_t first_step;
    platter_spans fresh, again; /* what it is the first to write, and the rest */
    bool shifts;
} epoch;

typedef PLATTER_LIST(epoch) epochs;
typedef uint8_t sector_bytes[SECTOR];

typedef struct {
    const platter_plan *plan;
    undo_record *record;
    PLATTER_LIST(record_step) steps;
    PLATTER_LIST(sector_bytes) sectors; /* the bytes of the interim steps */
    bool incomplete;
} ordering;

static void add(ordering *state, uint64_t kind, uint64_t offset, uint64_t length)
{
    record_step *last = state->steps.count > 0 ? &state->steps.items[state->steps.count - 1] : NULL;
    if (last != NULL && last->kind == kind && last->offset + last->length == offset &&
        kind != ORDER_MARK)
        last->length += length;
    else if ((last = PLATTER_APPEND(&state->steps)) != NULL)
        *last = (record_step){offset, length, kind, 0};
    else
        state->incomplete = true;
}

static void add_set(ordering *state, uint64_t kind, const platter_spans *set)
{
    state->incomplete |= set->incomplete;
    for (const platter_span *span = set->items; span < PLATTER_END(set); span++)
        add(state, kind, span->start, span->end - span->start);
}

/* Adds the sectors of the set that are marks, or those that are not, as `before` has them. */
static bool add_interims(ordering *state, platter_disk *before, const platter_spans *set,
                         bool marks, platter_error *error)
{
    uint8_t block[64 * SECTOR];
    for (const platter_span *span = set->items; span < PLATTER_END(set); span++) {
        for (uint64_t at = span->start; at + SECTOR <= span->end; at += SECTOR) {
            const size_t index = (size_t)((at - span->start) % sizeof block);
            const uint8_t *sector = block + index;
            if (index == 0 && !platter_disk_read(before, at, block,
                                                 (size_t)MIN(sizeof block, span->end - at), error))
                return false;
            if (platter_is_under_way(sector) != marks)
                continue;
            const bool zero = all_zero(sector, SECTOR);
            void *kept = zero ? NULL : PLATTER_APPEND(&state->sectors);
            if (kept != NULL)
                memcpy(kept, sector, SECTOR);
            state->incomplete |= !zero && kept == NULL;
            add(state, zero ? ORDER_ZEROS : marks ? ORDER_MARK : ORDER_INTERIM, at, SECTOR);
        }
    }
    return true;
}

static bool reverse(ordering *state, const epoch *one, platter_error *error)
{
    platter_plan earlier = *state->plan;
    earlier.steps.count = one->first_step;
    if (one->shifts) {
        add(state, ORDER_SHIFT, 0, 0);
        add(state, ORDER_BARRIER, 0, 0);
        add_set(state, ORDER_ERASE, &state->plan->remnants);
        add(state, ORDER_BARRIER, 0, 0);
    }
    bool ok = true;
    if (one->again.count > 0 && platter_spans_total(&one->again) <= MOST_INTERIM_BYTES) {
        platter_disk *before = platter_plan_view(&earlier, error);
        /* An undo that is run again may find the volume whole, so it is marked before all else. */
        ok = before != NULL && add_interims(state, before, &one->again, true, error);
        add(state, ORDER_BARRIER, 0, 0);
        ok = ok && add_interims(state, before, &one->again, false, error);
        platter_disk_close(before, NULL);
    }
    add_set(state, ORDER_OLD, &one->fresh);
    add(state, ORDER_BARRIER, 0, 0);
    state->incomplete |= one->again.incomplete;
    return ok;
}

/* The shift looks after the log and the anchor, both ways. The log's first place is restored only
 * when all else is, and its other places as soon as it has left them. */
static void spare_log(const platter_move_log *log, epoch *one)
{
    const uint64_t anchor = MIN(log->from, log->to);
    platter_spans first = platter_log_first_places(log), others = {0};
    platter_spans_add(&others, log->last, log->last + log->log_bytes);
    platter_spans_add(&others, log->rest, log->rest != 0 ? log->rest + log->log_bytes : 0);
    platter_spans_normalise(&others);
    (one->shifts ? platter_spans_join : platter_spans_subtract)(&one->fresh, &others);
    platter_spans_subtract(&one->again, &others);
    platter_spans_subtract(&one->fresh, &first);
    platter_spans_subtract(&one->again, &first);
    if (one->shifts)
        platter_spans_subtract(&one->again, PLATTER_ONE_SPAN(anchor, anchor + SECTOR));
    platter_spans_free(&first);
    platter_spans_free(&others);
}

static void divide(const ordering *state, epoch *one, platter_spans *so_far)
{
    const undo_record *record = state->record;
    one->again = platter_spans_copy(&one->fresh);
    platter_spans_intersect(&one->again, so_far);
    platter_spans_subtract(&one->fresh, so_far);
    platter_spans_join(so_far, &one->fresh);
    if (record->log.id != 0)
        spare_log(&record->log, one);
    platter_spans_intersect(&one->fresh, &record->saved);
    /* A move's marks also lie where nothing is saved, since moving back restores that. */
    platter_spans_intersect(&one->again, record->shift.distance != 0
                                             ? PLATTER_ONE_SPAN(0, record->old_size)
                                             : &record->saved);
    platter_spans_intersect(&one->again,
                            PLATTER_ONE_SPAN(0, MIN(record->old_size, record->new_size)));
}

/* False for a plan with a stream, which marks and reveals by itself. */
static bool find_epochs(ordering *state, epochs *found)
{
    const platter_plan *plan = state->plan;
    platter_spans so_far = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < plan->steps.count; i++) {
        epoch *one = PLATTER_APPEND(found);
        state->incomplete |= one == NULL;
        if (one == NULL)
            break;
        one->first_step = i;
        for (; i < plan->steps.count && plan->steps.items[i].kind != PLATTER_STEP_BARRIER; i++) {
            const platter_step *step = &plan->steps.items[i];
            ok &= step->kind != PLATTER_STEP_STREAM;
            one->shifts |= step->kind == PLATTER_STEP_SHIFT;
            platter_spans_add(&one->fresh, step->offset, step->offset + step->length);
        }
        platter_spans_normalise(&one->fresh);
        divide(state, one, &so_far);
    }
    platter_spans_free(&so_far);
    return ok;
}

static bool write_frames(const ordering *state, platter_error *error)
{
    uint64_t *figures = calloc(3 * state->steps.count + 1, sizeof *figures);
    if (figures == NULL || state->incomplete) {
        free(figures);
        return platter_fail_memory(error);
    }
    for (size_t i = 0; i < state->steps.count; i++)
        memcpy(figures + 3 * i, &state->steps.items[i], 3 * sizeof *figures);
    const bool ok = platter_journal_add(state->record, FRAME_DATA, state->sectors.items,
                                        state->sectors.count * SECTOR, error) &&
                    platter_journal_add_numbers(state->record, FRAME_ORDER, figures,
                                                3 * state->steps.count, error);
    free(figures);
    return ok;
}

bool platter_order_save(const platter_plan *plan, undo_record *record, platter_error *error)
{
    ordering state = {.plan = plan, .record = record};
    epochs found = {0};
    platter_spans cut_off = {0};
    bool ok = true;
    if (find_epochs(&state, &found)) {
        /* An image is cut to its new size last. */
        platter_spans_add(&cut_off, record->new_size, record->old_size);
        add_set(&state, ORDER_OLD, &cut_off);
        add(&state, ORDER_BARRIER, 0, 0);
        for (size_t i = found.count; ok && i-- > 0;) {
            /* The first epoch is where a volume is abandoned, so it must be whole before that. */
            if (i == 0) {
                add_set(&state, ORDER_OLD, &record->kept);
                add(&state, ORDER_BARRIER, 0, 0);
            }
            ok = reverse(&state, &found.items[i], error);
        }
    }
    ok = ok && write_frames(&state, error);
    for (size_t i = 0; i < found.count; i++) {
        platter_spans_free(&found.items[i].fresh);
        platter_spans_free(&found.items[i].again);
    }
    platter_spans_free(&cut_off);
    free(found.items);
    free(state.steps.items);
    free(state.sectors.items);
    return ok;
}

/* `settled` gets the sectors that hold this step's bytes, or older ones. `wanted` gets the rest. */
static bool sort_interim(const undo_record *record, const record_step *step, platter_disk *now,
                         platter_disk *then, platter_spans *settled, platter_spans *wanted,
                         platter_error *error)
{
    uint8_t found[SECTOR], old[SECTOR], interim[SECTOR];
    platter_spans matching = {0};
    bool ok = true;
    for (uint64_t done = 0; ok && done < step->length; done += SECTOR) {
        const uint64_t at = step->offset + done;
        if (platter_spans_touch(settled, at, at + SECTOR))
            continue;
        ok = platter_disk_read(now, at, found, SECTOR, error) &&
             platter_disk_read(then, at, old, SECTOR, error) &&
             (platter_io_read(record->fd, step->place + done, interim, SECTOR) == SECTOR ||
              platter_record_fail_damaged(record, error));
        if (ok)
            platter_spans_add(memcmp(found, old, SECTOR) == 0 || memcmp(found, interim, SECTOR) == 0
                                  ? &matching
                                  : wanted,
                              at, at + SECTOR);
    }
    platter_spans_join(settled, &matching);
    platter_spans_free(&matching);
    return ok;
}

bool platter_order_drop_unreached(undo_record *record, platter_disk *now, platter_disk *then,
                                  platter_error *error)
{
    ordering kept = {0};
    platter_spans settled = {0};
    bool ok = true;
    if (platter_record_is_finished(record) || record->shift.distance != 0)
        return true;
    for (size_t i = record->order.count; ok && i-- > 0;) {
        const record_step *step = &record->order.items[i];
        platter_spans wanted = {0};
        if (step->kind == ORDER_INTERIM || step->kind == ORDER_MARK)
            ok = sort_interim(record, step, now, then, &settled, &wanted, error);
        for (size_t k = step->kind == ORDER_INTERIM ? wanted.count : 1; k-- > 0;) {
            record_step *added = PLATTER_APPEND(&kept.steps);
            kept.incomplete |= added == NULL;
            if (added != NULL)
                *added =
                    step->kind != ORDER_INTERIM
                        ? *step
                        : (record_step){wanted.items[k].start,
                                        wanted.items[k].end - wanted.items[k].start, ORDER_INTERIM,
                                        step->place + (wanted.items[k].start - step->offset)};
        }
        kept.incomplete |= wanted.incomplete || settled.incomplete;
        platter_spans_free(&wanted);
    }
    record->order.count = 0;
    for (size_t i = kept.steps.count; i-- > 0;) {
        record_step *added = PLATTER_APPEND(&record->order);
        kept.incomplete |= added == NULL;
        if (added != NULL)
            *added = kept.steps.items[i];
    }
    free(kept.steps.items);
    platter_spans_free(&settled);
    return ok && (!kept.incomplete || platter_fail_memory(error));
}
