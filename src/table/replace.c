/* Putting one table in the place of another. */
#include "base/common.h"
#include "platter/table/type.h"
#include "table/label.h"

static bool check_room(const platter_table *table, const platter_partition *partition,
                       const char *disk_name, platter_error *error)
{
    const uint64_t aligned = platter_table_align_down(table, table->last_lba + 1),
                   end = aligned > partition->start_lba ? aligned : table->last_lba + 1;
    if (table->kind != PLATTER_TABLE_GPT)
        return true;
    if (partition->start_lba < table->first_lba)
        return platter_fail(
            error,
            _("partition %u starts where the GPT must go; make room with 'platter move %s -p %u --start 1M'"),
            partition->number, disk_name, partition->number);
    return platter_partition_last(partition) <= table->last_lba ||
           platter_fail(
               error,
               _("partition %u ends where the backup GPT must go; make room with 'platter resize %s -p %u --size %jus'"),
               partition->number, disk_name, partition->number, end - partition->start_lba);
}

bool platter_table_convert(platter_table *table, const platter_table *old, platter_table_kind kind,
                           const uint8_t *contents, const platter_stamp *stamp,
                           const char *disk_name, platter_error *error)
{
    platter_partition partitions[PLATTER_PARTITIONS_MAX];
    size_t count = 0, bootable = 0;
    *table = *old;
    if (!platter_table_start(table, kind, stamp, error))
        return false;
    for (size_t i = 0; i < old->count; i++) {
        const platter_partition *each = &old->partitions[i];
        if (platter_partition_is_extended(each))
            continue;
        if (!platter_partition_check(old, each, error) ||
            !check_room(table, each, disk_name, error))
            return false;
        partitions[count] = (platter_partition){
            .number = each->number,
            .start_lba = each->start_lba,
            .sector_count = each->sector_count,
            .type = platter_type_convert(each->type, kind, contents[i]),
            .bootable = each->bootable && (kind == PLATTER_TABLE_GPT || bootable++ == 0)};
        platter_partition_make_uuid(table, &partitions[count++], stamp, each->start_lba);
    }
    /* The old table must stay whole until the new one takes over. */
    table->first_lba = MAX(table->first_lba, old->kind == PLATTER_TABLE_GPT ? old->first_lba : 0);
    return platter_table_arrange(table, partitions, count, error);
}

bool platter_table_replaces(const platter_table *table, const platter_table *old,
                            const char *signature)
{
    return strcmp(signature, "dos") == 0 || strcmp(signature, "PMBR") == 0
               ? table->kind != PLATTER_TABLE_NONE
               : strcmp(signature, "gpt") == 0 && old->kind == PLATTER_TABLE_GPT &&
                     table->kind == PLATTER_TABLE_GPT;
}

/* The headers of a GPT that was made for another sector size. */
static bool wipe_other_gpts(platter_plan *plan, uint32_t sector_bytes, platter_error *error)
{
    for (uint64_t size = PLATTER_SECTOR_MIN;
         size <= PLATTER_SECTOR_MAX && 2 * size <= plan->size_bytes; size *= 2) {
        const uint64_t places[] = {size, round_down(plan->size_bytes, size) - size};
        for (size_t i = 0; i < COUNT_OF(places) && size != sector_bytes; i++) {
            uint8_t header[32];
            if (!platter_plan_read(plan, places[i], header, sizeof header, error))
                return false;
            if (platter_gpt_claims(header, places[i] / size))
                platter_plan_zero(plan, places[i], PLATTER_SECTOR_MIN);
        }
    }
    return true;
}

bool platter_table_wipe_remains(const platter_table *table, const platter_table *old,
                                platter_plan *plan, platter_error *error)
{
    const uint64_t backup_lba = old->gpt.found_backup_lba;
    if (backup_lba != 0 &&
        (table->kind != PLATTER_TABLE_GPT || backup_lba != table->disk_sectors - 1))
        platter_plan_zero(plan, backup_lba * table->sector_bytes, table->sector_bytes);
    if (old->kind == PLATTER_TABLE_GPT && table->kind != PLATTER_TABLE_GPT)
        platter_plan_zero(plan, table->sector_bytes, table->sector_bytes);
    return wipe_other_gpts(plan, table->sector_bytes, error);
}
