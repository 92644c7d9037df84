/* Checking a boot sector against its spare copy. */
#include "base/bytes.h"
#include "base/common.h"
#include "platter/table/type.h"
#include "survey/check/parts.h"
#include "survey/lost.h"

/* Copies one of the two over the other, as the plan so far leaves it. */
static bool copy_over(examination *state, const platter_place *place, uint64_t from, uint64_t to,
                      size_t length, platter_error *error)
{
    uint8_t bytes[PLATTER_BOOT_RECORD_MAX];
    const uint64_t base = place->region.offset_bytes;
    return platter_plan_read(state->repairs, base + from, bytes, length, error) &&
           platter_plan_patch(state->repairs, base + to, bytes, length, error);
}

static bool check_signature(examination *state, const platter_place *place, uint8_t *main,
                            platter_error *error)
{

    if (has_boot_signature(main) || !place->volume->boot.needs_signature)
        return true;
    platter_findings_add(state->findings, PLATTER_FINDING_BOOT_SECTOR, true,
                         _("the boot sector lacks the signature 55 AA"));
    put_boot_signature(main);
    return platter_plan_patch(state->repairs, place->region.offset_bytes, main, PLATTER_SECTOR_MIN,
                              error);
}

static bool compare_copies(examination *state, const platter_place *place, bool *trusted,
                           platter_error *error)
{
    const platter_volume *volume = place->volume;
    const platter_fs_ops *ops = volume->ops;
    const uint64_t offset = volume->boot.backup_offset;
    const size_t length = volume->boot.length;
    uint8_t main[PLATTER_BOOT_RECORD_MAX], spare[PLATTER_BOOT_RECORD_MAX];
    if (offset + length > place->region.size_bytes)
        return true;
    if (!platter_region_read(&place->region, 0, main, length, error) ||
        !platter_region_read(&place->region, offset, spare, length, error) ||
        !check_signature(state, place, main, error))
        return false;
    if (offset == 0)
        return true;

    bool mendable = false;
    const char *doubt =
        ops->doubt(&place->region, volume, state->settings->codepage, main, spare, &mendable);
    *trusted = doubt == NULL;
    if (!*trusted) {
        platter_findings_add(state->findings, PLATTER_FINDING_BOOT_SECTOR, mendable, "%s", doubt);
        return !mendable || copy_over(state, place, offset, 0, length, error);
    }
    if (ops->level != NULL)
        ops->level(main, spare);
    if (memcmp(main, spare, length) == 0)
        return true;
    platter_findings_add(state->findings, PLATTER_FINDING_BACKUP, true,
                         _("the backup boot sector differs from the boot sector"));
    return copy_over(state, place, 0, offset, length, error);
}

/* With the boot sector unreadable, the spare is looked for in the usual place of each format. */
static bool find_spare(const platter_place *place, uint64_t *offset, size_t *length)
{
    for (platter_fs fs = PLATTER_FS_NONE; fs < PLATTER_FS_COUNT; fs++) {
        const platter_fs_ops *ops = platter_fs_ops_of(fs);
        if (ops->find_spare != NULL && ops->find_spare(&place->region, offset, length))
            return true;
    }
    return false;
}

/* A spare may be a leftover, so it replaces only a first sector that is blank, or that the table
 * says should be a boot sector. */
static bool expects_boot_sector(const examination *state, const platter_place *place)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    platter_error ignored;
    const platter_partition *partition = place->partition;
    if (place->volume->type[0] != '\0' || state->survey->foreign_table[0] != '\0')
        return false;
    if (partition == NULL)
        return platter_region_read(&place->region, 0, sector, sizeof sector, &ignored) &&
               all_zero(sector, sizeof sector);
    static const uint8_t codes[] = {
        0x01, 0x04, 0x06, 0x0B, 0x0C, 0x0E, PLATTER_TYPE_DATA, PLATTER_TYPE_ESP};
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (platter_type_equal(partition->type, platter_type_of(state->table.kind, codes[i])))
            return true;
    return false;
}

/* A partition in which nothing is recognised is not thereby empty. */
static void look_for_traces(examination *state, const platter_place *place)
{
    platter_find first;
    if (place->partition == NULL || place->volume->type[0] != '\0' || state->table_unsound ||
        !platter_search_quickly(state->survey, &place->region, UINT64_MAX, NULL, &first))
        return;
    const bool is_own = first.candidate.offset_bytes == place->region.offset_bytes ||
                        first.candidate.basis == PLATTER_BY_TRACES ||
                        first.candidate.basis == PLATTER_BY_FATS;
    if (is_own && (expects_boot_sector(state, place) ||
                   platter_type_is(place->partition->type, PLATTER_TYPE_LINUX)))
        platter_findings_add(state->findings, PLATTER_FINDING_HEADLESS, false,
                             _("the start of its volume is gone, and the rest is still there"));
    else
        platter_findings_add(state->findings, PLATTER_FINDING_LOST_VOLUME, false,
                             _("it holds no volume, but there are traces of one inside it"));
}

bool platter_check_backup(examination *state, const platter_place *place, bool *trusted,
                          platter_error *error)
{
    const platter_volume *volume = place->volume;
    *trusted = true;
    if (volume->under_way) {
        platter_findings_add(state->findings, PLATTER_FINDING_UNDER_WAY, false, "%s",
                             volume->fault);
        return true;
    }
    if (volume->sector_bytes != 0)
        return compare_copies(state, place, trusted, error);
    uint64_t offset;
    size_t length;
    const bool damaged = volume->fault[0] != '\0';
    const bool has_spare =
        (damaged || expects_boot_sector(state, place)) && find_spare(place, &offset, &length);
    if (damaged || has_spare)
        platter_findings_add(state->findings, PLATTER_FINDING_BOOT_SECTOR, has_spare, "%s",
                             damaged ? volume->fault
                                     : _("the boot sector is gone, but its backup is there"));
    else
        look_for_traces(state, place);
    return !has_spare || copy_over(state, place, offset, 0, length, error);
}
