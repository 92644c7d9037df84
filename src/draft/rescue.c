/* A table for the volumes that a search has found. */
#include "base/common.h"
#include "draft/draft.h"
#include "platter/table/type.h"

typedef struct {
    const platter_search *search;
    const platter_table *old;
    platter_partition entries[PLATTER_PARTITIONS_MAX]; /* the old ones that stay, then the new */
    const platter_find *finds[PLATTER_PARTITIONS_MAX];
    size_t count, kept;
    bool drops; /* an old entry is in the way, or damaged */
} layout;

/* It has no sectors unless it is chosen. */
static platter_partition extent_of(const platter_search *search, const platter_find *find)
{
    const uint32_t unit = search->disk->sector_bytes;
    return (platter_partition){
        .start_lba = find->candidate.offset_bytes / unit,
        .sector_count = find->is_chosen ? divide_up(find->candidate.size_bytes, unit) : 0};
}

/* The same, but one of unknown size fits in any entry that starts with it. */
static platter_partition least_extent_of(const platter_search *search, const platter_find *find)
{
    platter_partition extent = extent_of(search, find);
    extent.sector_count = MIN(extent.sector_count, find->candidate.is_unsized ? 1 : UINT64_MAX);
    return extent;
}

static bool overlap(const platter_partition *a, const platter_partition *b)
{
    return a->sector_count != 0 && b->sector_count != 0 &&
           a->start_lba <= platter_partition_last(b) && b->start_lba <= platter_partition_last(a);
}

static bool holds(const platter_partition *entry, const platter_partition *extent)
{
    return entry->start_lba == extent->start_lba && entry->sector_count >= extent->sector_count;
}

static bool is_in_the_way(const layout *state, const platter_partition *entry)
{
    for (size_t i = 0; i < state->search->finds.count; i++) {
        const platter_partition extent =
            least_extent_of(state->search, &state->search->finds.items[i]);
        if (overlap(entry, &extent) && !holds(entry, &extent))
            return true;
    }
    for (size_t i = 0; i < state->count; i++)
        if (overlap(entry, &state->entries[i]))
            return true;
    return false;
}

static void keep_entries(layout *state)
{
    const platter_table *old = state->old;
    state->drops = old->chain_broken;
    for (const platter_partition *entry = old->partitions; entry < old->partitions + old->count;
         entry++) {
        if (platter_partition_is_extended(entry) || entry->in_iso)
            continue;
        if (entry->type.code != PLATTER_TYPE_PROTECTIVE && entry->sector_count != 0 &&
            entry->start_lba != 0 && entry->start_lba <= platter_partition_last(entry) &&
            platter_partition_last(entry) < old->disk_sectors && !is_in_the_way(state, entry))
            state->entries[state->count++] = *entry;
        else
            state->drops = true;
    }
    state->kept = state->count;
}

/* Formatters leave the last few sectors of a partition unused. */
static void round_end(const layout *state, platter_partition *entry)
{
    const platter_table *old = state->old;
    const uint64_t end = platter_partition_last(entry) + 1, mebibyte = MIB / old->sector_bytes,
                   cylinder =
                       (uint64_t)state->search->geometry.heads * state->search->geometry.sectors,
                   ends[] = {round_up(end, entry->start_lba % mebibyte == 0 ? mebibyte : cylinder),
                             round_up(end, UINT64_C(255) * 63), old->disk_sectors};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        platter_partition longer = *entry;
        longer.sector_count = ends[i] - entry->start_lba;
        if (ends[i] - end <= 128 && ends[i] <= old->disk_sectors &&
            !is_in_the_way(state, &longer)) {
            *entry = longer;
            return;
        }
    }
}

static bool add_finds(layout *state, platter_error *error)
{
    const platter_search *search = state->search;
    bool any_logical = false;
    for (const platter_find *find = search->finds.items; find < PLATTER_END(&search->finds);
         find++) {
        platter_partition entry = extent_of(search, find);
        const platter_partition least = least_extent_of(search, find);
        bool held = entry.sector_count == 0 || entry.start_lba == 0;
        for (size_t i = 0; i < state->kept; i++)
            if (!held && holds(&state->entries[i], &least)) {
                state->finds[i] = find;
                held = true;
            }
        if (held)
            continue;
        for (size_t i = 0; find->candidate.is_unsized && i < state->kept; i++)
            if (state->entries[i].start_lba > entry.start_lba)
                entry.sector_count =
                    MIN(entry.sector_count, state->entries[i].start_lba - entry.start_lba);
        if (state->count == PLATTER_PARTITIONS_MAX)
            return platter_fail(error, _("platter handles at most %d partitions"),
                                PLATTER_PARTITIONS_MAX);
        if (holds(&find->listing, &entry) && !is_in_the_way(state, &find->listing))
            entry = find->listing;
        else if (!find->candidate.is_unsized)
            round_end(state, &entry);
        any_logical |= entry.logical;
        state->finds[state->count] = find;
        state->entries[state->count++] = entry;
    }
    /* Writing the chain anew must not lose a logical whose contents we do not recognise. */
    for (size_t i = 0;
         any_logical && i < search->listings.count && state->count < PLATTER_PARTITIONS_MAX; i++)
        if (!is_in_the_way(state, &search->listings.items[i]))
            state->entries[state->count++] = search->listings.items[i];
    return true;
}

static void give_types(layout *state, const platter_table *table, const platter_stamp *stamp)
{
    for (size_t i = 0; i < state->count; i++) {
        platter_partition *entry = &state->entries[i];
        if (i < state->kept && table->kind == state->old->kind)
            continue;
        const platter_find *find = state->finds[i];
        const platter_volume *volume = find != NULL ? &find->volume : NULL;
        /* One of unknown size had a partition that ended before a backup GPT. */
        if (find != NULL && find->candidate.is_unsized && entry->start_lba <= table->last_lba)
            entry->sector_count = MIN(entry->sector_count, table->last_lba + 1 - entry->start_lba);
        entry->type = platter_type_convert(
            entry->type, table->kind,
            volume != NULL ? platter_volume_type_code(volume, entry->sector_count,
                                                      platter_partition_beyond_chs(table, entry))
                           : 0);
        platter_partition_make_uuid(table, entry, stamp, entry->start_lba);
    }
}

/* The table stays as it is, boot code, id and numbers, if the finds simply fit into it. */
static bool try_adding(layout *state, platter_table *table, const platter_stamp *stamp)
{
    platter_table trial = *table;
    platter_error ignored;
    layout copy = *state;
    const platter_partition *extended = platter_table_extended(table);
    give_types(&copy, table, stamp);
    for (platter_partition *entry = copy.entries + copy.kept; entry < copy.entries + copy.count;
         entry++) {
        const bool inside = extended != NULL && overlap(extended, entry);
        if (entry->logical && !inside && platter_table_ops_of(table->kind)->has_logicals)
            return false;
        entry->logical = inside;
        entry->ebr_lba = 0;
        if (!platter_table_add(&trial, entry, &ignored))
            return false;
    }
    *table = trial;
    return true;
}

static bool start_afresh(layout *state, platter_draft *draft, platter_table_kind kind,
                         const platter_stamp *stamp, platter_error *error)
{
    layout copy = *state;
    if (!platter_draft_start_table(draft, kind, stamp, error))
        return false;
    if (kind == state->old->kind) {
        draft->table.disk_id = state->old->disk_id;
        draft->table.gpt.id = state->old->gpt.id;
    }
    give_types(&copy, &draft->table, stamp);
    return platter_table_arrange(&draft->table, copy.entries, copy.count, error);
}

/* A GPT under another table is the one to go by if it has an entry for a find that is lost. */
static bool is_vouched_for(const platter_table *gpt, const platter_search *search)
{
    for (size_t i = 0; i < search->finds.count; i++) {
        const platter_find *find = &search->finds.items[i];
        const platter_partition extent = least_extent_of(search, find);
        for (size_t k = 0; k < gpt->count; k++)
            if (find->is_chosen && !find->is_listed && holds(&gpt->partitions[k], &extent))
                return true;
    }
    return false;
}

bool platter_draft_rescue(platter_draft *draft, const platter_survey *survey,
                          const platter_search *search, platter_table_kind kind,
                          const platter_stamp *stamp, bool *changed, platter_error *error)
{
    platter_table *table = &draft->table, old;
    platter_draft_free(draft);
    platter_draft_init(draft, survey);
    draft->rescued = search;
    if (table->kind != PLATTER_TABLE_GPT && kind != PLATTER_TABLE_MBR) {
        if (!platter_table_read_lost_gpt(&old, search->disk, error))
            return false;
        old.is_new = true;
        if (is_vouched_for(&old, search))
            *table = old;
    }
    table->geometry = search->geometry;
    old = *table;
    layout state = {.search = search, .old = &old};
    keep_entries(&state);
    if (!add_finds(&state, error))
        return false;
    draft->mend_table = table->gpt.needs_rewrite;
    *changed = state.count > state.kept || draft->mend_table;
    const bool needs_table = *changed;
    for (size_t i = 0; i < search->finds.count; i++)
        *changed |= search->finds.items[i].is_chosen &&
                    (search->finds.items[i].candidate.basis == PLATTER_BY_SPARE ||
                     search->finds.items[i].candidate.basis == PLATTER_BY_FATS);
    if (!needs_table ||
        (table->kind != PLATTER_TABLE_NONE && !state.drops &&
         (kind == PLATTER_TABLE_NONE || kind == table->kind) && try_adding(&state, table, stamp)))
        return true;
    if (kind != PLATTER_TABLE_NONE)
        return start_afresh(&state, draft, kind, stamp, error);
    return (old.kind != PLATTER_TABLE_GPT &&
            start_afresh(&state, draft, PLATTER_TABLE_MBR, stamp, error)) ||
           start_afresh(&state, draft, PLATTER_TABLE_GPT, stamp, error);
}

static bool has_entry(const platter_draft *draft, const platter_partition *extent)
{
    for (size_t i = 0; i < draft->table.count; i++)
        if (holds(&draft->table.partitions[i], extent))
            return platter_draft_find_order(draft, draft->table.partitions[i].tag) == NULL;
    return extent->start_lba == 0 && draft->table.kind == PLATTER_TABLE_NONE &&
           draft->orders.count == 0;
}

bool platter_draft_mend_finds(const platter_draft *draft, platter_change *change,
                              platter_error *error)
{
    for (size_t i = 0; draft->rescued != NULL && i < draft->rescued->finds.count; i++) {
        const platter_find *find = &draft->rescued->finds.items[i];
        const platter_candidate *candidate = &find->candidate;
        const platter_partition extent = extent_of(draft->rescued, find);
        if ((candidate->basis != PLATTER_BY_SPARE && candidate->basis != PLATTER_BY_FATS) ||
            !find->is_chosen || !has_entry(draft, &extent))
            continue;
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION,
                          candidate->basis == PLATTER_BY_SPARE
                              ? _("Restore the boot sector of %s from its backup")
                              : _("Rebuild the boot sector of %s"),
                          platter_volume_name(&find->volume).text);
        platter_plan_append(&change->plan, &candidate->mends);
        if (candidate->basis == PLATTER_BY_FATS &&
            !platter_boot_install_stub(
                &change->plan,
                &(platter_region){draft->disk, candidate->offset_bytes, candidate->size_bytes},
                NULL, NULL, error))
            return false;
    }
    return true;
}
