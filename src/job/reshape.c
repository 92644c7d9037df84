#include "job/reshape.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/table/type.h"

bool platter_extent_parse(const char *text, const char *least, const char *most,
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
