#include "job/reshape.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/table/type.h"

bool platter_extreme_parse(const char *text, const char *least, const char *most,
                           const platter_disk *disk, uint64_t *bytes, platter_error *error)
{
    *bytes = platter_text_same(text, least) ? PLATTER_LEAST : PLATTER_MOST;
    if (platter_text_same(text, least) || platter_text_same(text, most))
        return true;
    if (!platter_size_parse(text, disk->sector_bytes, disk->size_bytes, bytes, error))
        return false;
    *bytes = round_down(*bytes, disk->sector_bytes);
    return *bytes != 0 ||
           platter_fail(
               error, _("'%s' is less than a sector; a number without a unit counts bytes"), text);
}

bool platter_reshape_find(const platter_survey *survey, uint32_t number, platter_place *place,
                          platter_error *error)
{
    const platter_partition *partition = platter_table_find(&survey->table, number);
    *place = (platter_place){.partition = partition};
    if (partition != NULL && platter_partition_is_extended(partition))
        return true;
    if (!platter_survey_choose(survey, number, place, error) ||
        !platter_place_check_own(survey, place, error))
        return false;
    if (place->volume->under_way)
        return platter_fail(error, "%s: %s", platter_place_name(partition).text,
                            place->volume->fault);
    if (place->partition != NULL && place->partition->in_iso)
        return platter_fail(error, _("it is part of the %s"),
                            platter_iso_title(&survey->table.iso).text);
    return !(survey->table.chain_broken && partition != NULL && partition->logical) ||
           platter_fail(error,
                        _("the chain of logical partitions is broken; 'platter rescue' mends it"));
}

bool platter_region_is_blank(const platter_region *region, bool *blank, platter_error *error)
{
    uint8_t block[64 * KIB];
    *blank = true;
    for (uint64_t at = region->offset_bytes, end;
         *blank &&
         platter_disk_find_data(region->disk, &at, region->offset_bytes + region->size_bytes, &end);
         at = end) {
        end = MIN(end, at + sizeof block);
        if (!platter_disk_read(region->disk, at, block, (size_t)(end - at), error))
            return false;
        *blank = all_zero(block, (size_t)(end - at));
    }
    return true;
}

void platter_reshape_note_gain(const platter_reshaping *job, platter_span gained, bool overwritten)
{
    platter_disk *disk = job->survey->disk;
    platter_notes *notes = &job->change->notes;
    platter_basis basis;
    uint64_t offset;
    gained.end = MIN(gained.end, disk->size_bytes);
    if (gained.start >= gained.end)
        return;
    /* Mere traces are what a volume leaves behind when it shrinks or moves. */
    if (platter_search_glance(
            job->survey, &(platter_region){disk, gained.start, disk->size_bytes - gained.start},
            gained.end, &basis, &offset) &&
        basis != PLATTER_BY_TRACES && offset >= gained.start)
        platter_notes_add(
            notes, PLATTER_NOTE_LOSS,
            _("what is left of a volume in the free space from sector %ju on, which 'platter rescue' could still find"),
            gained.start / disk->sector_bytes);
    const platter_table *table = &job->survey->table;
    uint64_t front_end = MIN(gained.end, 16 * MIB);
    for (size_t i = 0; i < table->count; i++)
        front_end = MIN(front_end, table->partitions[i].start_lba * table->sector_bytes);
    bool blank;
    platter_error later;
    if (overwritten && gained.start < front_end &&
        platter_region_is_blank(&(platter_region){disk, gained.start, front_end - gained.start},
                                &blank, &later) &&
        !blank)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("this overwrites data in front of the first partition, which may be a boot loader"));
    platter_spans data = platter_spans_copy(PLATTER_ONE_SPAN(gained.start, gained.end));
    platter_disk_keep_data(disk, &data);
    if (overwritten && platter_spans_total(&data) > 64 * MIB)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("undo does not keep the old bytes of the free space that the partition takes over"));
    platter_spans_free(&data);
}

void platter_reshape_retype(platter_table *table, uint32_t number, platter_fs fs)
{
    const platter_partition *partition = platter_table_find(table, number);
    const uint8_t old = partition->type.code, hidden = old < 0x20 ? old & 0x10 : 0;
    const bool beyond = platter_partition_beyond_chs(table, partition),
               by_lba = platter_type_for_lba(old) == old;
    platter_error never;
    if (platter_fs_of_code(old & (uint8_t)~hidden) == PLATTER_FS_NONE ||
        !platter_fs_row_of(fs)->has_bpb || fs == PLATTER_FS_NONE ||
        (platter_fs_suits_code(old, fs, partition->sector_count) && (by_lba || !beyond)))
        return;
    (void)platter_table_set_type(
        table, number,
        (platter_type){.code = hidden |
                               platter_fs_type_code(fs, partition->sector_count, beyond || by_lba)},
        &never);
}
