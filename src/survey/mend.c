#include "platter/survey/mend.h"

#include "base/bytes.h"
#include "base/common.h"
#include "platter/draft/draft.h"

uint64_t platter_volume_backup_offset(const platter_place *place)
{
    const platter_volume *volume = place->volume;
    uint64_t sector =
        volume->fat.backup_sector != volume->fat.info_sector ? volume->fat.backup_sector : 0;
    if (volume->fs == PLATTER_FS_EXFAT)
        sector = PLATTER_EXFAT_BOOT_SECTORS;
    if (volume->fs == PLATTER_FS_NTFS && volume->sector_bytes != 0)
        sector = volume->size_bytes / volume->sector_bytes - 1;
    return (sector + 1) * volume->sector_bytes <= place->region.size_bytes
               ? sector * volume->sector_bytes
               : 0;
}

/* Changes one copy. Where the spare should be there may be something else, which is left alone. */
static bool patch_copy(const platter_place *place, uint64_t start, size_t offset,
                       const uint8_t *bytes, size_t length, platter_plan *plan,
                       platter_error *error)
{
    uint8_t sectors[PLATTER_EXFAT_BOOT_SECTORS * PLATTER_SECTOR_MAX];
    const bool exfat = place->volume->fs == PLATTER_FS_EXFAT;
    const size_t span =
        exfat ? PLATTER_EXFAT_BOOT_SECTORS * place->volume->sector_bytes : PLATTER_SECTOR_MIN;
    if (start + span > place->region.size_bytes)
        return true;
    if (!platter_plan_read(plan, place->region.offset_bytes + start, sectors, span, error))
        return false;
    if ((start != 0 && !has_boot_signature(sectors)) ||
        memcmp(sectors + offset, bytes, length) == 0)
        return true;
    memcpy(sectors + offset, bytes, length);
    if (exfat)
        platter_exfat_seal(sectors, place->volume->sector_bytes);
    platter_plan_write(plan, place->region.offset_bytes + start, sectors, span);
    /* exFAT's checksum is in another sector, so one copy must be whole while the other changes. */
    if (exfat)
        platter_plan_barrier(plan);
    return true;
}

static bool patch(const platter_place *place, size_t offset, const uint8_t *bytes, size_t length,
                  platter_plan *plan, platter_error *error)
{
    const uint64_t backup = platter_volume_backup_offset(place);
    return (backup == 0 || patch_copy(place, backup, offset, bytes, length, plan, error)) &&
           patch_copy(place, 0, offset, bytes, length, plan, error);
}

bool platter_mend_geometry(const platter_place *place, platter_geometry geometry,
                           platter_plan *plan, platter_error *error)
{
    uint8_t fields[4];
    put16(fields, geometry.sectors);
    put16(fields + 2, geometry.heads);
    return place->volume->fs == PLATTER_FS_EXFAT ||
           patch(place, 24, fields, sizeof fields, plan, error);
}

bool platter_mend_hidden(const platter_place *place, uint64_t hidden_sectors, platter_plan *plan,
                         platter_error *error)
{
    uint8_t field[8];
    put64(field, hidden_sectors);
    if (place->volume->fs == PLATTER_FS_EXFAT)
        return patch(place, 64, field, 8, plan, error);
    return patch(place, 28, field, place->volume->fat.is_short ? 2 : 4, plan, error);
}

static bool ends_on_cylinder(const platter_partition *partition, platter_geometry geometry)
{
    return (platter_partition_last(partition) + 1) %
                   ((uint64_t)geometry.heads * geometry.sectors) ==
               0 &&
           partition->start_lba % geometry.sectors == 0;
}

bool platter_draft_retranslate(const platter_draft *draft, const platter_survey *survey,
                               platter_change *change, platter_error *error)
{
    const platter_geometry geometry = draft->table.geometry;
    platter_place place;
    if (!platter_geometry_fits_bios(geometry))
        return platter_fail(error,
                            _("an MBR cannot hold %u sectors per track; add --translation lba"),
                            geometry.sectors);
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        const platter_partition *now =
            place.partition != NULL ? platter_draft_partition(draft, place.partition->tag) : NULL;
        if (place.partition != NULL && now == NULL)
            continue;
        if (now != NULL && draft->table.kind == PLATTER_TABLE_MBR &&
            !ends_on_cylinder(now, geometry))
            platter_notes_add(
                &change->notes, PLATTER_NOTE_WARNING,
                _("partition %u does not fall on cylinder boundaries under %s; that matters only to old partitioning tools"),
                now->number, platter_geometry_format(geometry).text);
        if (platter_draft_kept_volume(draft, survey, now) == NULL ||
            place.volume->sector_bytes == 0 || place.volume->fs == PLATTER_FS_EXFAT)
            continue;
        platter_notes_add(&change->notes, PLATTER_NOTE_ACTION,
                          _("Set the geometry in the boot sector of %s to %u/%u"),
                          platter_place_name(now).text, geometry.heads, geometry.sectors);
        if (!platter_mend_geometry(&place, geometry, &change->plan, error))
            return false;
    }
    return true;
}
