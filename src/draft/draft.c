/* Building a draft. */
#include "draft/draft.h"

#include "base/bytes.h"
#include "base/common.h"
#include "disk/container.h"
#include "platter/table/type.h"

void platter_draft_init(platter_draft *draft, const platter_survey *survey)
{
    *draft = (platter_draft){
        .disk = survey->disk, .table = survey->table, .geometry_source = survey->geometry_source};
}

bool platter_draft_copy(platter_draft *copy, const platter_draft *draft, platter_error *error)
{
    *copy = *draft;
    copy->orders.capacity = draft->orders.count + 1;
    copy->orders.items = calloc(copy->orders.capacity, sizeof *copy->orders.items);
    if (copy->orders.items == NULL)
        return platter_fail_memory(error);
    for (size_t i = 0; i < draft->orders.count; i++)
        copy->orders.items[i] = draft->orders.items[i];
    return true;
}

void platter_draft_free(platter_draft *draft)
{
    free(draft->orders.items);
    draft->orders.items = NULL;
    draft->orders.count = draft->orders.capacity = 0;
}

/* A new VHD's footer may give a geometry, and the table must then agree with it. */
static bool adopt_footer_geometry(platter_draft *draft, const platter_settings *settings,
                                  platter_error *error)
{
    uint8_t footer[PLATTER_VHD_FOOTER_BYTES];
    if (!platter_container_vhd_footer(draft->image_bytes, (const uint64_t[3]){0}, NULL,
                                      &settings->stamp, footer, error))
        return false;
    if ((footer[56] << 8 | footer[57]) <= PLATTER_BIOS_CYLINDERS) {
        draft->table.geometry = platter_geometry_fit((platter_geometry){0, footer[58], footer[59]},
                                                     draft->table.disk_sectors);
        draft->geometry_source = PLATTER_GEOMETRY_FOOTER;
    }
    return draft->disk->sector_bytes == 512 || platter_fail(error, _("a VHD has 512-byte sectors"));
}

bool platter_draft_renew(platter_draft *draft, uint64_t size_bytes,
                         const platter_settings *settings, platter_error *error)
{
    platter_disk shape = *draft->disk;
    if (shape.is_device)
        return platter_fail(error, _("a device has its own size; leave out --size"));
    shape.size_bytes = draft->image_bytes = round_down(size_bytes, shape.sector_bytes);
    if (shape.size_bytes == 0)
        return platter_fail(
            error, _("an image needs at least one sector; a size without a unit counts bytes"));
    platter_table_init(&draft->table, &shape);
    draft->table.is_new = true;
    draft->table.last_tag = PLATTER_PARTITIONS_MAX;
    draft->orders.count = 0;
    draft->geometry_source = PLATTER_GEOMETRY_DEFAULT;
    bool given;
    if ((platter_container_is_vhd_name(shape.name) &&
         !adopt_footer_geometry(draft, settings, error)) ||
        !platter_settings_apply(settings, &draft->table, &given, error))
        return false;
    if (given)
        draft->geometry_source = PLATTER_GEOMETRY_GIVEN;
    return true;
}

bool platter_draft_start_table(platter_draft *draft, platter_table_kind kind,
                               const platter_stamp *stamp, platter_error *error)
{
    draft->orders.count = 0;
    draft->install_mbr = false;
    if (kind != PLATTER_TABLE_NONE && draft->disk->is_partition)
        return platter_fail(error,
                            _("this is a partition, and a table belongs on the whole disk, %s"),
                            draft->disk->parent_node);
    return platter_table_start(&draft->table, kind, stamp, error);
}

bool platter_draft_add(platter_draft *draft, const platter_gap *gap, platter_partition *partition,
                       const platter_stamp *stamp, platter_error *error)
{
    platter_table *table = &draft->table;
    if (platter_type_equal(partition->type, (platter_type){0}))
        partition->type = platter_type_of(table->kind, PLATTER_TYPE_LINUX);
    /* The tag makes it differ from a partition that was deleted from the same place. */
    platter_partition_make_uuid(table, partition, stamp,
                                partition->start_lba + ((uint64_t)table->last_tag << 48));
    return partition->logical ? platter_table_add_logical(table, partition, gap, error)
                              : platter_table_add(table, partition, error);
}

const platter_partition *platter_draft_partition(const platter_draft *draft, uint32_t tag)
{
    return platter_table_find_tag(&draft->table, tag);
}

const platter_order *platter_draft_find_order(const platter_draft *draft, uint32_t tag)
{
    for (size_t i = 0; i < draft->orders.count; i++)
        if (draft->orders.items[i].tag == tag)
            return &draft->orders.items[i];
    return NULL;
}

void platter_draft_remove(platter_draft *draft, uint32_t number)
{
    platter_table_remove(&draft->table, number);
    size_t count = 0;
    for (size_t i = 0; i < draft->orders.count; i++)
        if (platter_draft_partition(draft, draft->orders.items[i].tag) != NULL)
            draft->orders.items[count++] = draft->orders.items[i];
    draft->orders.count = count;
}

const platter_volume *platter_draft_kept_volume(const platter_draft *draft,
                                                const platter_survey *survey,
                                                const platter_partition *partition)
{
    if (draft->image_bytes != 0 ||
        platter_draft_find_order(draft, partition != NULL ? partition->tag : 0) != NULL)
        return NULL;
    if (partition == NULL)
        return !draft->table.is_new && survey->whole.type[0] != '\0' ? &survey->whole : NULL;
    for (size_t i = 0; i < survey->table.count && !platter_partition_is_extended(partition); i++) {
        const platter_partition *old = &survey->table.partitions[i];
        const platter_volume *volume = &survey->volumes[i];
        /* A file system of unknown size is taken to fill its partition. */
        const uint64_t needed =
            volume->size_bytes != 0
                ? MIN(divide_up(volume->size_bytes, survey->table.sector_bytes), old->sector_count)
                : old->sector_count;
        if (old->start_lba == partition->start_lba && volume->type[0] != '\0' &&
            partition->sector_count >= needed)
            return volume;
    }
    return NULL;
}

bool platter_draft_resize(platter_draft *draft, const platter_survey *survey, uint32_t number,
                          uint64_t sector_count, const platter_stamp *stamp, platter_error *error)
{
    const platter_partition *partition = platter_table_find(&draft->table, number);
    if (partition == NULL)
        return platter_fail(error, _("there is no partition %u"), number);
    platter_partition resized = *partition;
    resized.sector_count = sector_count;
    const platter_volume *volume = platter_draft_kept_volume(draft, survey, partition);
    if (volume != NULL && platter_draft_kept_volume(draft, survey, &resized) == NULL)
        return platter_fail(
            error,
            _("that would cut into the %s file system, which takes %s; shrink or format it first"),
            platter_volume_title(volume),
            platter_size_format(volume->size_bytes != 0
                                    ? volume->size_bytes
                                    : partition->sector_count * draft->table.sector_bytes)
                .text);
    const platter_order *pending = platter_draft_find_order(draft, partition->tag);
    if (!platter_table_resize(&draft->table, number, sector_count, error))
        return false;
    if (pending == NULL)
        return true;
    const platter_order again = *pending;
    return platter_draft_order(draft, &again, stamp, error);
}

/* The room for a volume that has no partition of its own: up to the next one. */
static bool find_bare_room(const platter_table *table, uint64_t offset_bytes, uint64_t *size_bytes,
                           platter_error *error)
{
    const uint64_t lba = offset_bytes / table->sector_bytes;
    uint64_t end =
        platter_table_ops_of(table->kind)->has_backup ? table->last_lba + 1 : table->disk_sectors;
    for (const platter_partition *partition = table->partitions;
         partition < table->partitions + table->count; partition++) {
        if (lba >= partition->start_lba && lba <= platter_partition_last(partition))
            return platter_fail(
                error,
                _("the offset lies inside partition %u, which starts at sector %ju; use -p %u"),
                partition->number, partition->start_lba, partition->number);
        if (partition->start_lba > lba)
            end = MIN(end, partition->start_lba);
    }
    if (lba >= end || (table->kind != PLATTER_TABLE_NONE && lba < table->first_lba))
        return platter_fail(
            error, table->disk_sectors == 0
                       ? _("the image is empty; give it a size with 'platter create --size'")
                       : _("the offset lies outside the usable part of the disk"));
    *size_bytes = end * table->sector_bytes - offset_bytes;
    return true;
}

bool platter_draft_mkfs_target(const platter_draft *draft, const platter_order *order,
                               platter_mkfs_target *target, platter_error *error)
{
    const platter_table *table = &draft->table;
    const platter_partition *partition = platter_draft_partition(draft, order->tag);
    *target = (platter_mkfs_target){
        .region = {draft->disk, order->offset_bytes, 0},
        .sector_bytes =
            order->recipe.sector_bytes != 0 ? order->recipe.sector_bytes : table->sector_bytes,
        .geometry = table->geometry,
        .geometry_given = draft->geometry_source == PLATTER_GEOMETRY_GIVEN,
        .in_table = partition != NULL || draft->disk->is_partition,
        .subject = order->size_bytes != 0 || order->offset_bytes != 0
                       ? platter_word_format("%s", _("the volume"))
                       : platter_place_name(partition),
    };
    if (target->sector_bytes < table->sector_bytes)
        return platter_fail(
            error, _("the disk has %u-byte sectors, so its volumes cannot have smaller ones"),
            table->sector_bytes);
    if (partition != NULL) {
        if (platter_partition_is_extended(partition))
            return platter_fail(
                error,
                _("partition %u is the extended partition, which holds the logicals from 5 on"),
                partition->number);
        if (partition->type.code == PLATTER_TYPE_PROTECTIVE)
            return platter_fail(error,
                                _("the MBR announces a GPT, but both copies of it are damaged"));
        if (partition->start_lba == 0)
            return platter_fail(
                error,
                _("partition %u starts at sector 0 and holds the table itself; 'platter create' reclaims the whole disk"),
                partition->number);
        if (!platter_partition_check(table, partition, error))
            return false;
        target->region.offset_bytes = partition->start_lba * table->sector_bytes;
        target->region.size_bytes = partition->sector_count * table->sector_bytes;
    } else if (!find_bare_room(table, order->offset_bytes, &target->region.size_bytes, error)) {
        return false;
    }
    if (order->size_bytes > target->region.size_bytes)
        return platter_fail(error, _("%ju blocks are asked for, and there is room for %ju"),
                            order->size_bytes / KIB, target->region.size_bytes / KIB);
    target->region.size_bytes =
        round_down(order->size_bytes != 0 ? order->size_bytes : target->region.size_bytes,
                   target->sector_bytes);
    target->hidden_sectors =
        (target->region.offset_bytes + draft->disk->start_lba * table->sector_bytes) /
        target->sector_bytes;
    return true;
}

/* A type that says more than the file system does, such as EFI system, stays. */
static platter_type matching_type(const platter_table *table, const platter_partition *partition,
                                  platter_fs fs)
{
    const uint8_t code = platter_fs_type_code(fs, partition->sector_count,
                                              platter_partition_beyond_chs(table, partition));
    const platter_type old = partition->type;
    if (platter_type_is(old, PLATTER_TYPE_ESP))
        return old;
    /* The LBA form of the right type is right too, and may have been chosen on purpose. */
    if (platter_table_ops_of(table->kind)->has_chs)
        return old.code == platter_type_for_lba(code) ? old : (platter_type){.code = code};
    const bool generic = platter_type_is(old, PLATTER_TYPE_DATA) ||
                         platter_type_is(old, PLATTER_TYPE_LINUX) ||
                         platter_type_is(old, PLATTER_TYPE_SWAP);
    return generic ? platter_type_of(table->kind, code) : old;
}

bool platter_draft_match_type(platter_draft *draft, const platter_partition *partition,
                              platter_fs fs, platter_error *error)
{
    return platter_table_set_type(&draft->table, partition->number,
                                  matching_type(&draft->table, partition, fs), error);
}

bool platter_draft_order(platter_draft *draft, const platter_order *order,
                         const platter_stamp *stamp, platter_error *error)
{
    platter_mkfs_target target;
    platter_volume volume;
    if (!platter_draft_mkfs_target(draft, order, &target, error) ||
        !platter_format_design(&target, &order->recipe, stamp, &volume, NULL, error))
        return false;
    const platter_order *earlier = platter_draft_find_order(draft, order->tag);
    platter_order *kept = earlier != NULL ? &draft->orders.items[earlier - draft->orders.items]
                                          : PLATTER_APPEND(&draft->orders);
    if (kept == NULL)
        return platter_fail_memory(error);
    *kept = *order;
    const platter_partition *partition = platter_draft_partition(draft, order->tag);
    return partition == NULL || order->keep_type || order->recipe.image != NULL ||
           platter_draft_match_type(draft, partition, volume.fs, error);
}

void platter_draft_follow_growth(platter_draft *draft)
{
    const platter_table *table = &draft->table;
    uint8_t sector[PLATTER_SECTOR_MAX];
    platter_error ignored;
    bool blank = table->gpt.only_misplaced;
    for (size_t i = 0; i < table->count; i++)
        blank &= platter_partition_last(&table->partitions[i]) <= table->last_lba;
    for (uint64_t lba = table->last_lba + 1; blank && lba < table->disk_sectors; lba++)
        blank = platter_disk_read(draft->disk, lba * table->sector_bytes, sector,
                                  table->sector_bytes, &ignored) &&
                all_zero(sector, table->sector_bytes);
    draft->mend_table |= blank;
}

void platter_draft_set_retranslate(platter_draft *draft)
{
    draft->retranslate = true;
    for (platter_partition *partition = draft->table.partitions;
         partition < draft->table.partitions + draft->table.count; partition++)
        if (platter_partition_beyond_chs(&draft->table, partition))
            partition->type.code = platter_type_for_lba(partition->type.code);
}

bool platter_draft_make_bootable(platter_draft *draft, uint32_t number, bool replaces_code,
                                 platter_error *error)
{
    const platter_partition *partition = platter_table_find(&draft->table, number);
    if (partition == NULL)
        return platter_fail(error, _("there is no partition %u"), number);
    if (partition->logical || platter_partition_is_extended(partition))
        return platter_fail(
            error, _("a BIOS boots only from a primary partition, and partition %u is not one"),
            number);
    /* Our MBR code takes the first flagged partition of a GPT. */
    for (size_t i = 0; i < draft->table.count; i++)
        draft->table.partitions[i].bootable = draft->table.partitions[i].number == number;
    uint8_t code[PLATTER_MBR_CODE_BYTES] = {0};
    if (!replaces_code && !draft->table.is_new &&
        !platter_disk_read(draft->disk, 0, code, sizeof code, error))
        return false;
    draft->install_mbr |= all_zero(code, sizeof code);
    return true;
}
