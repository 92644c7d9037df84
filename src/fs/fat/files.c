/* FAT's side of the file interface. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/fat/entries.h"
#include "fs/fat/parts.h"

static bool may_start(uint32_t slot, uint32_t count)
{
    (void)slot;
    (void)count;
    return true;
}

static bool is_free(const uint8_t *slot)
{
    return slot[0] == 0 || slot[0] == FAT_DELETED;
}

static void erase(uint8_t *slot)
{
    slot[0] = FAT_DELETED;
}

static size_t stage_of(const uint8_t *before, const uint8_t *after)
{
    /* An entry that moves goes from its old place only when it is in the new. */
    return after[0] == FAT_DELETED && before[0] != 0;
}

static void inherit(uint8_t *slots, uint32_t count, const uint8_t *old, uint32_t old_count,
                    uint8_t attributes)
{
    uint8_t *slot = slots + (size_t)(count - 1) * SLOT_BYTES;
    memmove(slot + 13, old + (size_t)(old_count - 1) * SLOT_BYTES + 13, SLOT_BYTES - 13);
    slot[11] = attributes;
}

uint8_t *platter_fat_find_label(const folder *root)
{
    for (uint32_t slot = 0; slot < root->end; slot++)
        if (platter_fat_is_label_slot(platter_folder_slot(root, slot)))
            return platter_folder_slot(root, slot);
    return NULL;
}

static void get_label(platter_files *files, const folder *root, char *label)
{
    const uint8_t *slot = platter_fat_find_label(root);
    /* The boot sector's copy counts for no system. */
    if (slot != NULL)
        platter_fat_label_text(files, slot, label);
}

static bool set_label(platter_files *files, folder *root, const char *label, platter_error *error)
{
    if (!platter_fat_encode_label(label, &fat_of(files)->page, fat_of(files)->boot.label, error))
        return false;
    fat_of(files)->label_changed = true;
    uint8_t *slot = platter_fat_find_label(root);
    uint32_t index;
    if (*label == '\0') {
        if (slot != NULL)
            erase(slot);
        return true;
    }
    if (slot == NULL && !platter_folder_find_room(files, root, 1, &index, error))
        return false;
    platter_fat_encode_label_slot(slot != NULL ? slot : platter_folder_slot(root, index),
                                  fat_of(files)->boot.label, files->stamp);
    return true;
}

/* Gives FSInfo's count of free clusters, or more than there are if it has none. */
static bool read_info(const platter_files *files, uint64_t sector, uint64_t *free_clusters,
                      platter_error *error)
{
    uint8_t info[PLATTER_SECTOR_MIN] = {0};
    if (fat_of(files)->boot.info_sector != 0 &&
        !platter_region_read(&files->region, sector * fat_of(files)->boot.layout.sector_bytes, info,
                             sizeof info, error))
        return false;
    *free_clusters = platter_fat_is_info(info) ? get32(info + FAT_INFO_FREE_AT) : UINT32_MAX;
    return true;
}

static bool count_free(platter_files *files, uint64_t *clusters, platter_error *error)
{
    if (!read_info(files, fat_of(files)->boot.info_sector, clusters, error))
        return false;
    if (*clusters <= files->cluster_count)
        return true;
    if (files->cluster_count > 4 * MIB)
        return false;
    *clusters = 0;
    for (uint32_t cluster = 2, value; platter_cluster_is_valid(files, cluster); cluster++) {
        if (!platter_alloc_table_get(&files->table, cluster, &value, error))
            return false;
        *clusters += value == 0;
    }
    return true;
}

static bool update_info(platter_files *files, uint64_t sector, platter_error *error)
{
    uint64_t count;
    if (!read_info(files, sector, &count, error))
        return false;
    if (count > files->cluster_count || files->claimed + files->released == 0)
        return true;
    count += files->released - files->claimed;
    uint8_t fields[8];
    put32(fields, count <= files->cluster_count ? count : UINT32_MAX);
    put32(fields + 4,
          files->taken.count > 0 ? files->taken.items[files->taken.count - 1].end - 1 : 2);
    return platter_plan_patch(files->plan,
                              files->region.offset_bytes +
                                  sector * fat_of(files)->boot.layout.sector_bytes +
                                  FAT_INFO_FREE_AT,
                              fields, sizeof fields, error);
}

static bool finish(platter_files *files, platter_error *error)
{
    const platter_fat_boot *boot = &fat_of(files)->boot;
    const uint32_t spare_info = boot->backup_sector + boot->info_sector;
    return update_info(files, boot->info_sector, error) &&
           (boot->backup_sector == 0 || spare_info >= boot->layout.reserved_sectors ||
            update_info(files, spare_info, error)) &&
           (!fat_of(files)->label_changed || !boot->has_label ||
            platter_fat_patch_boot(&files->region, boot,
                                   platter_fat_identity_offset(fat_of(files)->boot.layout.fs) + 7,
                                   boot->label, sizeof boot->label, files->plan, error));
}

static bool open_volume(platter_files *files, platter_error *error)
{
    uint8_t sector[PLATTER_SECTOR_MIN];
    const platter_fat_layout *layout = &fat_of(files)->boot.layout;
    if (!platter_region_read(&files->region, 0, sector, sizeof sector, error) ||
        !platter_fat_read_boot(&files->region, sector, &fat_of(files)->boot, error) ||
        !platter_codepage_load(&fat_of(files)->page, files->codepage, error))
        return false;
    const uint64_t unit = layout->sector_bytes, fat_bytes = layout->fat_sectors * unit;

    files->table.bits = platter_fat_entry_bits(layout->fs);
    files->table.mask = (1U << MIN(files->table.bits, 28)) - 1;
    files->table.copies = fat_of(files)->boot.mirrored ? layout->fat_count : 1;
    files->cluster_bytes = layout->cluster_sectors * layout->sector_bytes;
    /* Clusters that a short FAT cannot list are unusable, as on Linux. */
    files->cluster_count = (uint32_t)MIN(
        MIN(layout->cluster_count, fat_bytes * 8 / files->table.bits - 2), files->table.mask - 10);
    files->data_offset = layout->data_sector * unit;
    files->root_cluster = fat_of(files)->boot.root_cluster;
    files->root_offset = (layout->data_sector - layout->root_sectors) * unit;
    files->root_slots = layout->root_entries;
    return platter_alloc_table_extend(
        &files->table, layout->reserved_sectors * unit + fat_of(files)->boot.active_fat * fat_bytes,
        fat_bytes, error);
}

const files_ops platter_fat_files_ops = {
    .state_bytes = sizeof(fat_state),
    .open = open_volume,
    .root_system_slots = 1,
    .dot_slots = 2,
    .most_slots = 65536,
    .most_file_bytes = UINT32_MAX,
    .decode = platter_fat_decode_entry,
    .slots_for = platter_fat_slots_for,
    .may_start = may_start,
    .encode = platter_fat_encode_entry,
    .update = platter_fat_update_entry,
    .is_free = is_free,
    .erase = erase,
    .inherit = inherit,
    .stage_of = stage_of,
    .start_folder = platter_fat_start_folder,
    .get_label = get_label,
    .set_label = set_label,
    .count_free = count_free,
    .audit_entry = platter_fat_audit_entry,
    .audit_folder = platter_fat_audit_folder,
    .finish = finish,
};
