/* From a draft to a change: wipe what goes, write the table, make the volumes. */
#include <unistd.h>

#include "base/common.h"
#include "disk/container.h"
#include "draft/draft.h"
#include "platter/table/type.h"

typedef struct {
    const platter_draft *draft;
    const platter_survey *survey;
    const platter_settings *settings;
    platter_change *change;
} planning;

static bool overlap(const platter_region *a, const platter_region *b)
{
    return a->offset_bytes < b->offset_bytes + b->size_bytes &&
           b->offset_bytes < a->offset_bytes + a->size_bytes;
}

static bool is_formatted_over(const platter_draft *draft, const platter_region *region)
{
    platter_mkfs_target target;
    platter_error later;
    for (size_t i = 0; i < draft->orders.count; i++)
        if (platter_draft_mkfs_target(draft, &draft->orders.items[i], &target, &later) &&
            overlap(&target.region, region))
            return true;
    return false;
}

static bool wipe(const planning *state, const platter_region *region, platter_error *error)
{
    platter_signatures found = {0};
    const bool ok = platter_probe_region(region, &found, error) &&
                    platter_volume_wipe(&state->change->plan, region, &found, error);
    free(found.items);
    return ok;
}

/* A volume that only loses its table entry is left as it is, so that the entry can be made again.
 * One that is partly formatted over, or cut short by a new entry, must not go on looking whole. */
static bool retire_volumes(const planning *state, platter_error *error)
{
    const platter_draft *draft = state->draft;
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(state->survey, &cursor, &place);) {
        const platter_volume *volume = place.volume;
        platter_region extent = place.region;
        /* The partitions of an ISO only point at it. */
        if (volume->type[0] == '\0' || platter_place_is_iso(state->survey, &place))
            continue;
        if (volume->size_bytes != 0)
            extent.size_bytes = MIN(extent.size_bytes, volume->size_bytes);
        const bool overwritten = is_formatted_over(draft, &extent);
        bool kept = place.partition == NULL && !draft->table.is_new;
        for (size_t i = 0; i < draft->table.count; i++)
            kept |= platter_draft_kept_volume(draft, state->survey, &draft->table.partitions[i]) ==
                    volume;
        if (kept && !overwritten)
            continue;
        bool cut = false;
        /* One of unknown size may have been shrunk to fit. */
        for (size_t i = 0; i < draft->table.count && place.partition != NULL; i++)
            cut |= volume->size_bytes != 0 &&
                   draft->table.partitions[i].start_lba == place.partition->start_lba;
        if ((overwritten || cut) && draft->image_bytes == 0 && !wipe(state, &place.region, error))
            return false;
    }
    return true;
}

/* A new partition may start where a forgotten file system does. */
static bool clear_target(const planning *state, const platter_mkfs_target *target,
                         platter_error *error)
{
    if (!wipe(state, &target->region, error))
        return false;
    platter_plan_zero(&state->change->plan, target->region.offset_bytes, target->sector_bytes);
    return true;
}

static bool wipe_disk_signatures(const planning *state, platter_error *error)
{
    const platter_table *table = &state->draft->table, *old = &state->survey->table;
    const platter_region whole = platter_region_whole(state->survey->disk);
    platter_plan *plan = &state->change->plan;
    for (size_t i = 0; i < state->survey->signatures.count; i++) {
        platter_signature signature = state->survey->signatures.items[i];
        /* A table that replaces one of the same kind needs no wiping, and keeps the boot code. */
        if (!platter_table_replaces(table, old, signature.type) &&
            !platter_volume_wipe(plan, &whole, &(platter_signatures){&signature, 1, 1}, error))
            return false;
    }
    /* What libblkid does not see: a boot sector too old or damaged for it, a misplaced backup. */
    if (state->survey->whole.type[0] != '\0' && whole.size_bytes > 0)
        platter_plan_zero(plan, 0, table->sector_bytes);
    /* A floppy is known by its FAT even without a boot sector. */
    if (state->survey->whole.layout.reserved_sectors == 1 &&
        platter_floppy_sized(whole.size_bytes) != NULL)
        platter_plan_zero(plan, PLATTER_SECTOR_MIN, PLATTER_SECTOR_MIN);
    return platter_table_wipe_remains(table, old, plan, error);
}

/* A file system on the whole disk, under a table that was written over it. A CD image with a table
 * is made so on purpose, and its partitions are meant to be used. */
static bool wipe_buried_volume(const planning *state, platter_error *error)
{
    const platter_signatures *found = &state->survey->signatures;
    const platter_signature *buried = platter_probe_first(found, false);
    const platter_region whole = platter_region_whole(state->survey->disk);
    /* Only a boot sector's remains could lie in the table's own sector. */
    if (state->survey->table.kind == PLATTER_TABLE_NONE || buried == NULL ||
        buried->magic_offset < PLATTER_SECTOR_MIN)
        return true;
    if (strcmp(buried->type, "iso9660") == 0 || strcmp(buried->type, "udf") == 0)
        return !is_formatted_over(state->draft,
                                  &(platter_region){whole.disk, PLATTER_ISO_DESCRIPTORS_AT, 1}) ||
               platter_plan_patch(&state->change->plan, PLATTER_ISO_DESCRIPTORS_AT,
                                  (const uint8_t[6]){0}, 6, error);
    platter_signature signature = *buried;
    return platter_volume_wipe(&state->change->plan, &whole,
                               &(platter_signatures){&signature, 1, 1}, error);
}

static bool renew_image(const planning *state, platter_error *error)
{
    platter_plan *plan = &state->change->plan;
    platter_disk *disk = plan->disk;
    const platter_geometry *geometry = &state->settings->geometry;
    const uint64_t size_bytes = state->draft->image_bytes;
    const bool vhd = platter_container_is_vhd_name(disk->name);
    state->change->drops_disk = true;
    platter_notes_add(&state->change->notes, PLATTER_NOTE_ACTION,
                      vhd ? _("Create a fixed VHD of %s") : _("Create an image of %s"),
                      platter_size_format(size_bytes).text);
    platter_disk_expose_footer(disk);
    plan->size_bytes = size_bytes + (vhd ? PLATTER_VHD_FOOTER_BYTES : 0);
    platter_plan_zero(plan, 0, size_bytes);
    uint8_t footer[PLATTER_VHD_FOOTER_BYTES];
    if (vhd && !platter_container_vhd_footer(
                   size_bytes,
                   (const uint64_t[3]){geometry->cylinders, geometry->heads, geometry->sectors},
                   NULL, &state->settings->stamp, footer, error))
        return false;
    if (vhd)
        platter_plan_write(plan, size_bytes, footer, sizeof footer);
    return true;
}

static void give_up(platter_change *change, const platter_region *region)
{
    platter_change_give_up(change, region->offset_bytes, region->offset_bytes + region->size_bytes);
}

/* Whatever loses its entry or gets a new volume on top, recognised or not, undo must find again. */
static void give_up_places(const planning *state)
{
    const platter_draft *draft = state->draft;
    platter_place place;
    platter_mkfs_target target;
    platter_error later;
    for (size_t cursor = 0; platter_survey_next_place(state->survey, &cursor, &place);) {
        bool listed = place.partition == NULL && !draft->table.is_new;
        for (size_t i = 0; i < draft->table.count && place.partition != NULL; i++)
            listed |= !platter_partition_is_extended(&draft->table.partitions[i]) &&
                      draft->table.partitions[i].start_lba == place.partition->start_lba &&
                      draft->table.partitions[i].sector_count >= place.partition->sector_count;
        if (!listed || draft->image_bytes != 0 || is_formatted_over(draft, &place.region))
            give_up(state->change, &place.region);
    }
    for (size_t i = 0; i < draft->orders.count && draft->image_bytes == 0; i++)
        if (platter_draft_mkfs_target(draft, &draft->orders.items[i], &target, &later)) {
            give_up(state->change, &target.region);
            platter_spans_join(
                &state->change->formatted,
                PLATTER_ONE_SPAN(target.region.offset_bytes,
                                 target.region.offset_bytes + target.region.size_bytes));
        }
}

static bool clear_the_way(const planning *state, platter_error *error)
{
    const platter_draft *draft = state->draft;
    state->change->drops_table = draft->table.is_new;
    give_up_places(state);
    if (!retire_volumes(state, error))
        return false;
    if (draft->image_bytes != 0)
        return renew_image(state, error);
    if (draft->table.is_new && draft->table.iso.size_bytes == 0
            ? !wipe_disk_signatures(state, error)
            : draft->orders.count > 0 && !wipe_buried_volume(state, error))
        return false;
    for (size_t i = 0; i < draft->orders.count; i++) {
        platter_mkfs_target target;
        if (!platter_draft_mkfs_target(draft, &draft->orders.items[i], &target, error) ||
            !clear_target(state, &target, error))
            return false;
    }
    return true;
}

bool platter_draft_plan_table(const platter_draft *draft, const platter_survey *survey,
                              platter_change *change, platter_error *error)
{
    if (!platter_draft_describe_table(draft, survey, change))
        return true;
    platter_table table = draft->table;
    for (size_t i = 0; i < table.count && draft->retranslate; i++)
        table.partitions[i].chs_stored = false;
    return platter_table_plan(&table, &change->plan, &change->notes, error);
}

/* For a type that the user has fixed, or that is out of reach behind a partition's own node. */
static void warn_of_type(const planning *state, const platter_mkfs_target *target,
                         const platter_order *order)
{
    const platter_recipe *recipe = &order->recipe;
    const platter_partition *listed = platter_draft_partition(state->draft, order->tag),
                            *entry = listed != NULL ? listed : &state->survey->own_entry;
    platter_volume volume;
    platter_error later;
    if (recipe->image != NULL ||
        !platter_format_design(target, recipe, &state->settings->stamp, &volume, NULL, &later))
        return;
    if (entry->type.code != 0 &&
        !platter_fs_suits_code(entry->type.code, volume.fs, entry->sector_count))
        platter_notes_add(
            &state->change->notes, PLATTER_NOTE_WARNING,
            _("the type of partition %u stays %02x, which does not suit %s; 'platter check --repair' on the whole disk sets it"),
            entry->number, entry->type.code, platter_fs_title(volume.fs));
    if (!volume.ops->firmware_reads && platter_type_is(entry->type, PLATTER_TYPE_ESP))
        platter_notes_add(&state->change->notes, PLATTER_NOTE_WARNING,
                          _("firmware reads only FAT on an EFI system partition"));
}

/* The free space of a new FAT or exFAT starts after the last byte that is written to it. */
static void note_exposed(platter_plan *plan, size_t first_step)
{
    uint64_t end = 0;
    for (size_t i = first_step; i < plan->steps.count; i++)
        end = MAX(end, plan->steps.items[i].offset + plan->steps.items[i].length);
    platter_spans_join(&plan->exposed, PLATTER_ONE_SPAN(end, end + PLATTER_EXPOSED_BYTES));
}

bool platter_draft_rehearse(const platter_draft *draft, const platter_order *order,
                            const platter_settings *settings, platter_error *error)
{
    const char *from = order->recipe.from;
    if (platter_fs_ops_of(order->recipe.options.fs)->files == NULL)
        return from == NULL || access(from, R_OK | X_OK) == 0 ||
               platter_fail_errno(error, _("cannot read %s"), from);
    platter_change change;
    platter_mkfs_target target;
    platter_change_init(&change, draft->disk);
    const bool ok = platter_draft_mkfs_target(draft, order, &target, error) &&
                    platter_format_plan(&target, &order->recipe, settings, &change, error);
    platter_change_free(&change);
    return ok;
}

bool platter_draft_plan(const platter_draft *draft, const platter_survey *survey,
                        const platter_settings *settings, platter_change *change,
                        platter_error *error)
{
    const planning state = {draft, survey, settings, change};
    if (survey->sector_size_doubtful && draft->table.sector_bytes == survey->table.sector_bytes)
        platter_notes_add(
            &change->notes, PLATTER_NOTE_WARNING,
            _("the image is taken to have sectors of 4096 bytes, since a partition starts at sector 256; --sector-size sets the size"));
    if (!clear_the_way(&state, error))
        return false;
    platter_plan_barrier(&change->plan);
    if (!platter_draft_mend_finds(draft, change, error) ||
        !platter_draft_plan_table(draft, survey, change, error) ||
        (draft->retranslate && !platter_draft_retranslate(draft, survey, change, error)))
        return false;
    for (size_t i = 0; i < draft->orders.count; i++) {
        const platter_order *order = &draft->orders.items[i];
        const size_t first_step = change->plan.steps.count;
        platter_mkfs_target target;
        if (!platter_draft_mkfs_target(draft, order, &target, error) ||
            !platter_format_plan(&target, &order->recipe, settings, change, error))
            return false;
        if (platter_fs_ops_of(order->recipe.options.fs)->files != NULL)
            note_exposed(&change->plan, first_step);
        warn_of_type(&state, &target, order);
    }
    if (!draft->install_mbr)
        return true;
    if (draft->table.kind == PLATTER_TABLE_NONE)
        return platter_fail(error, _("a disk without a partition table has no MBR to put code in"));
    if (draft->mbr_path != NULL)
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Install the MBR code from %s"),
                          draft->mbr_path);
    else
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION, _("Install platter's MBR code"));
    if (draft->table.sector_bytes != 512)
        platter_notes_add(&change->notes, PLATTER_NOTE_WARNING,
                          _("a BIOS boots only from 512-byte sectors"));
    return platter_boot_install_mbr(&change->plan, draft->mbr_path, error);
}
