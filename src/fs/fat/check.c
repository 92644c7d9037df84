/* Checking a FAT volume's tables, label and counts. */
#include "fs/files/audit.h"

#include "base/bytes.h"
#include "base/common.h"
#include "fs/fat/entries.h"
#include "fs/fat/parts.h"

typedef struct {
    platter_files *files;
    const platter_fat_layout *layout;
    platter_findings *findings;
    platter_plan *repairs;
} checking;

static void check_cluster_count(const checking *state)
{
    const platter_fat_layout *layout = state->layout;
    const uint32_t count = layout->cluster_count;
    if (layout->fs == PLATTER_FS_FAT32 && count < FAT32_FEWEST_CLUSTERS)
        platter_findings_add(state->findings, PLATTER_FINDING_SMALL_FAT32, false,
                             _("FAT32 with only %u clusters is FAT16 by the specification"), count);
    if (count > FAT12_MOST_CLUSTERS && count < FAT16_FEWEST_CLUSTERS &&
        layout->fs != PLATTER_FS_FAT32)
        platter_findings_add(state->findings, PLATTER_FINDING_CLUSTER_COUNT, false,
                             _("with %u clusters it is FAT12 to Windows and FAT16 to Linux"),
                             count);
    else if (state->files->cluster_count < count)
        platter_findings_add(state->findings, PLATTER_FINDING_CLUSTER_COUNT, false,
                             _("a FAT of %u sectors is too short for %u clusters"),
                             layout->fat_sectors, count);
}

static bool check_reserved_entries(const checking *state, bool *dirty, platter_error *error)
{
    const alloc_table *table = &state->files->table;
    const uint64_t mask = table->mask;
    bool reported = false;
    for (uint64_t copy = 0; copy < table->copies; copy++) {
        uint8_t bytes[8];
        if (!platter_region_read(&table->region, platter_alloc_table_copy_offset(table, copy),
                                 bytes, sizeof bytes, error))
            return false;
        const uint64_t first = get64(bytes) & mask, second = get64(bytes) >> table->bits & mask,
                       media = (mask & ~UINT64_C(0xFF)) | state->layout->media;
        const fat_flags flags = platter_fat_read_flags(bytes, table->bits);
        const bool second_sound = flags != FAT_FLAGS_DAMAGED;
        *dirty |= flags == FAT_DIRTY;
        /* The Atari never looks at them. */
        if ((first == media && second_sound) || fat_of(state->files)->boot.is_atari)
            continue;
        if (!reported)
            platter_findings_add(
                state->findings, PLATTER_FINDING_RESERVED_ENTRIES, true,
                _("FAT entries 0 and 1 are %jx and %jx, and should be %jx and %jx"), first, second,
                media, mask);
        reported = true;
        put64(bytes, media | (second_sound ? second : mask) << table->bits);
        if (!platter_plan_patch(state->repairs,
                                table->region.offset_bytes +
                                    platter_alloc_table_copy_offset(table, copy),
                                bytes, table->bits / 4, error))
            return false;
    }

    return true;
}

static bool count_clusters(const checking *state, const audit *tree, uint32_t *free_count,
                           platter_error *error)
{
    platter_files *files = state->files;
    const uint32_t per_page = ALLOC_PAGE_BYTES * 8 / files->table.bits,
                   end = files->cluster_count + 2;
    uint32_t lost = 0, used = 0;
    for (uint32_t first = 0; first < end; first += per_page) {
        const uint8_t *page = platter_alloc_table_page(&files->table, first / per_page, error);
        if (page == NULL)
            return false;
        if (all_zero(page, ALLOC_PAGE_BYTES))
            continue;
        for (uint32_t cluster = MAX(first, 2), value; cluster < MIN(end, first + per_page);
             cluster++) {
            if (!platter_alloc_table_get(&files->table, cluster, &value, error))
                return false;
            used += value != 0;
            lost +=
                value != 0 && value != platter_cluster_bad_mark(files) && !is_owned(tree, cluster);
        }
    }
    *free_count = files->cluster_count - used;
    if (lost > 0)
        platter_findings_add(state->findings, PLATTER_FINDING_LOST_CLUSTERS, false,
                             P_("%u cluster is lost: it is in use, and belongs to no file",
                                "%u clusters are lost: they are in use, and belong to no file",
                                lost),
                             lost);
    return true;
}

/* Linux keeps the flag in the boot sector, and Windows also in each FAT. */
static bool clear_dirty(const checking *state, platter_error *error)
{
    const alloc_table *table = &state->files->table;
    const platter_fat_boot *boot = &fat_of(state->files)->boot;
    platter_plan_barrier(state->repairs);
    for (uint64_t copy = 0; copy <= table->copies; copy++) {
        const bool in_boot = copy == table->copies;
        const uint64_t offset =
            table->region.offset_bytes +
            (in_boot ? platter_fat_identity_offset(boot->layout.fs) + 1
                     : platter_alloc_table_copy_offset(table, copy) + table->bits / 4 - 1);
        uint8_t byte;
        if (in_boot ? !boot->dirty : table->bits == 12)
            continue;
        if (!platter_plan_read(state->repairs, offset, &byte, 1, error))
            return false;
        byte = (uint8_t)(in_boot ? byte & ~1 : byte | (table->bits == 16 ? 0x80 : 0x08));
        if (!platter_plan_patch(state->repairs, offset, &byte, 1, error))
            return false;
    }
    return true;
}

/* Whether, going by this FAT alone, every file has its clusters and no others are taken. */
static bool copy_fits(const platter_files *files, uint32_t copy)
{
    platter_findings findings = {0};
    platter_error ignored;
    uint32_t free_count;
    platter_files *own =
        platter_files_open(&files->region, files->codepage, files->stamp, NULL, &ignored);
    if (own == NULL)
        return false;
    own->table.extents.items[0].offset = platter_alloc_table_copy_offset(&own->table, copy);
    audit *tree = platter_audit_run(own, &findings, false, &ignored);
    const bool fits = tree != NULL &&
                      count_clusters(&(checking){.files = own, .findings = &findings}, tree,
                                     &free_count, &ignored) &&
                      findings.faults == 0;
    platter_audit_free(tree);
    platter_findings_free(&findings);
    platter_files_close(own);
    return fits;
}

static bool spread_copy(const checking *state, uint32_t good, platter_error *error)
{
    const alloc_table *table = &state->files->table;
    uint8_t page[ALLOC_PAGE_BYTES];
    for (uint64_t at = 0; at < table->size_bytes; at += sizeof page) {
        const size_t length = (size_t)MIN(sizeof page, table->size_bytes - at);
        if (!platter_region_read(&table->region, platter_alloc_table_copy_offset(table, good) + at,
                                 page, length, error))
            return false;
        for (uint32_t copy = 0; copy < table->copies; copy++)
            if (copy != good &&
                !platter_plan_patch(state->repairs,
                                    table->region.offset_bytes +
                                        platter_alloc_table_copy_offset(table, copy) + at,
                                    page, length, error))
                return false;
    }
    return true;
}

/* If just one of the FATs fits the folders, it is the right one. */
static bool check_copies(const checking *state, bool *mended, platter_error *error)
{
    alloc_table *table = &state->files->table;
    const uint64_t used = (state->files->cluster_count + UINT64_C(2)) * table->bits / 8;
    uint64_t differs_at = used;
    uint32_t other = 1, good = 0, fitting = 0;
    for (; differs_at == used && other < table->copies; other++)
        if (!platter_alloc_table_compare(table, other, 0, used, &differs_at, error))
            return false;
    for (uint32_t copy = 0; differs_at < used && copy < table->copies; copy++) {
        if (!copy_fits(state->files, copy))
            continue;
        good = copy;
        fitting++;
    }
    *mended = fitting == 1;
    if (differs_at < used)
        platter_findings_add(state->findings, PLATTER_FINDING_COPIES_DIFFER, *mended,
                             _("FAT %u differs from FAT 1, first at cluster %ju"), other,
                             differs_at * 8 / table->bits);
    return !*mended || spread_copy(state, good, error);
}

static bool check_info(const checking *state, uint32_t free_count, platter_error *error)
{
    const platter_files *files = state->files;
    const uint64_t offset = (uint64_t)fat_of(files)->boot.info_sector * state->layout->sector_bytes;
    uint8_t info[PLATTER_SECTOR_MIN];
    if (offset == 0)
        return true;
    if (!platter_region_read(&files->region, offset, info, sizeof info, error))
        return false;
    const uint32_t stored = get32(info + FAT_INFO_FREE_AT);
    if (!platter_fat_is_info(info)) {
        /* Unless it is blank, the sector may be someone's boot code. */
        const bool blank = all_zero(info + 4, 480);
        platter_findings_add(state->findings, PLATTER_FINDING_FREE_COUNT, blank,
                             _("the FSInfo sector lacks its signatures"));
        if (!blank)
            return true;
        platter_fat_encode_info(info, free_count, 2);
    } else if (stored != free_count && stored != UINT32_MAX) {
        platter_findings_add(state->findings, PLATTER_FINDING_FREE_COUNT, true,
                             _("the free count says %u clusters, and %u are free"), stored,
                             free_count);
        put32(info + FAT_INFO_FREE_AT, free_count);
    }
    return platter_plan_patch(state->repairs, files->region.offset_bytes + offset, info,
                              sizeof info, error);
}

static bool add_root_label(const checking *state, const char *label)
{
    platter_error unfit;
    const size_t step_count = state->repairs->steps.count;
    platter_files *files = platter_files_open(&state->files->region, state->files->codepage,
                                              state->files->stamp, state->repairs, &unfit);
    /* Only in a slot that is there: growing the root would write the FAT behind other repairs. */
    const bool ok = files != NULL && platter_files_set_label(files, label, &unfit) &&
                    platter_files_finish(files, &unfit) && files->claimed == 0;
    if (!ok)
        platter_plan_truncate(state->repairs, step_count);
    platter_files_close(files);
    return ok;
}

/* The root directory's label is the one that systems show, so the boot sector follows it. A label
 * that only the boot sector has is copied to the root. */
static bool check_labels(const checking *state, platter_error *error)
{
    platter_files *files = state->files;
    platter_error reported;
    const folder *root = platter_folder_open(files, NULL, &platter_root_entry, &reported);
    if (root == NULL || !fat_of(files)->boot.has_label)
        return true;
    const uint8_t *slot = platter_fat_find_label(root);
    uint8_t field[PLATTER_FAT_NAME_BYTES];
    char in_root[PLATTER_LABEL_BYTES], in_boot[PLATTER_LABEL_BYTES];
    memcpy(field, slot != NULL ? slot : (const uint8_t *)FAT_NO_LABEL, sizeof field);
    if (field[0] == 0x05)
        field[0] = FAT_DELETED;
    platter_fat_label_text(files, field, in_root);
    platter_fat_label_text(files, fat_of(files)->boot.label, in_boot);
    if (strcmp(in_root, in_boot) == 0)
        return true;
    const bool mendable =
        slot != NULL ? platter_fat_encode_label(in_root, &fat_of(files)->page, field, &reported)
                     : add_root_label(state, in_boot);
    platter_findings_add(
        state->findings,
        *in_root != '\0' && *in_boot != '\0' ? PLATTER_FINDING_LABELS : PLATTER_FINDING_LABEL_UNSET,
        mendable, _("the label is \"%s\" in the root directory and \"%s\" in the boot sector"),
        in_root, in_boot);
    return slot == NULL || !mendable ||
           platter_fat_patch_boot(&files->region, &fat_of(files)->boot,
                                  platter_fat_identity_offset(fat_of(files)->boot.layout.fs) + 7,
                                  field, sizeof field, state->repairs, error);
}

static bool check_rest(const checking *state, size_t first, platter_error *error)
{
    bool dirty = fat_of(state->files)->boot.dirty;
    audit *tree = NULL;
    uint32_t free_count = 0;
    const bool ok =
        check_reserved_entries(state, &dirty, error) &&
        (tree = platter_audit_run(state->files, state->findings, true, error)) != NULL &&
        count_clusters(state, tree, &free_count, error) && check_info(state, free_count, error) &&
        (state->findings->skips_labels || check_labels(state, error)) &&
        (!dirty || !platter_findings_add_dirty(state->findings, first) ||
         clear_dirty(state, error));
    platter_audit_free(tree);
    return ok;
}

bool platter_fat_check(const platter_region *region, uint32_t codepage, platter_findings *findings,
                       platter_plan *repairs, platter_error *error)
{
    const platter_stamp stamp = {0};
    const size_t first = findings->list.count;
    platter_files *files = platter_files_open(region, codepage, &stamp, NULL, error);
    if (files == NULL)
        return false;
    const platter_fat_layout layout = fat_of(files)->boot.layout;
    checking state = {files, &layout, findings, repairs};
    platter_region seen = {NULL, region->offset_bytes, region->size_bytes};
    bool mended = false;
    check_cluster_count(&state);
    bool ok = check_copies(&state, &mended, error);
    /* The rest is then judged by the right FAT. */
    if (ok && mended) {
        platter_files_close(files);
        seen.disk = platter_plan_view(repairs, error);
        state.files = files =
            seen.disk != NULL ? platter_files_open(&seen, codepage, &stamp, NULL, error) : NULL;
    }
    ok = ok && files != NULL && check_rest(&state, first, error);
    platter_files_close(files);
    platter_disk_close(seen.disk, NULL);
    return ok;
}
