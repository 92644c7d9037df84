/* Which records a disk or a file has, and where. */
#include "platter/survey/inspect.h"
#include "base/bytes.h"
#include "base/common.h"
#include "fs/structure.h"
#include "survey/survey.h"

static const platter_field mbr_fields[] = {{0, 440, AS_CODE, N_("boot code")},
                                           {440, 4, AS_HEX, N_("disk id")},
                                           {444, 2, AS_RESERVED, N_("reserved")},
                                           {0}};

static const platter_field entry_fields[] = {
    {0, 1, AS_STATUS, N_("status")},
    {1, 3, AS_CHS, N_("first CHS")},
    {4, 1, AS_TYPE, N_("type")},
    {5, 3, AS_CHS, N_("last CHS")},
    {8, 4, AS_NUMBER, N_("first LBA")},
    {12, 4, AS_NUMBER, N_("sectors")},
    {0},
};

static const platter_field gpt_fields[] = {
    {0, 8, AS_TEXT, N_("signature")},
    {8, 4, AS_HEX, N_("revision")},
    {12, 4, AS_NUMBER, N_("header size")},
    {16, 4, AS_HEX, N_("header CRC")},
    {20, 4, AS_RESERVED, N_("reserved")},
    {24, 8, AS_NUMBER, N_("this header's LBA")},
    {32, 8, AS_NUMBER, N_("other header's LBA")},
    {40, 8, AS_NUMBER, N_("first usable LBA")},
    {48, 8, AS_NUMBER, N_("last usable LBA")},
    {56, 16, AS_GUID, N_("disk GUID")},
    {72, 8, AS_NUMBER, N_("entries' LBA")},
    {80, 4, AS_NUMBER, N_("number of entries")},
    {84, 4, AS_NUMBER, N_("entry size")},
    {88, 4, AS_HEX, N_("entries' CRC")},
    {0},
};

static const platter_field gpt_entry_fields[] = {
    {0, 16, AS_TYPE_GUID, N_("type")},
    {16, 16, AS_GUID, N_("partition GUID")},
    {32, 8, AS_NUMBER, N_("first LBA")},
    {40, 8, AS_NUMBER, N_("last LBA")},
    {48, 8, AS_HEX, N_("attributes")},
    {56, 72, AS_UTF16, N_("name")},
    {0},
};

static void add_entries(structure *current, size_t always)
{
    for (size_t slot = 0, at = 446; slot < 4; slot++, at += 16) {
        const platter_word prefix = platter_word_format(_("entry %zu: "), slot + 1);
        if (!all_zero(current->bytes + at, 16))
            platter_structure_fields(current, entry_fields, at, prefix.text);
        else if (slot < always)
            platter_structure_fields(
                current, (const platter_field[]){{0, 16, AS_RESERVED, N_("unused")}, {0}}, at,
                prefix.text);
    }
    platter_structure_fields(current, platter_fields_signature, 0, "");
}

static bool inspect_gpt(structure *current, const platter_survey *survey, platter_error *error)
{
    const platter_table *table = &survey->table;
    const uint64_t unit = table->sector_bytes, headers[] = {1, table->gpt.found_backup_lba};
    for (size_t i = 0; i < COUNT_OF(headers) && headers[i] != 0; i++) {
        if (!platter_structure_begin(current, survey->disk, headers[i] * unit, 92, error,
                                     i == 0 ? _("GPT header") : _("Backup GPT header")))
            return false;
        platter_structure_fields(current, gpt_fields, 0, "");
    }
    for (size_t i = 0; i < table->count; i++) {
        const uint32_t number = table->partitions[i].number;
        if (!platter_structure_begin(current, survey->disk,
                                     table->gpt.entries_lba * unit +
                                         (uint64_t)(number - 1) * table->gpt.entry_bytes,
                                     128, error, _("GPT entry %u"), number))
            return false;
        platter_structure_fields(current, gpt_entry_fields, 0, "");
    }
    return true;
}

static bool inspect_table(structure *current, const platter_survey *survey, platter_error *error)
{
    const platter_table *table = &survey->table;
    if (!platter_structure_begin(current, survey->disk, 0, PLATTER_SECTOR_MIN, error, "MBR"))
        return false;
    platter_structure_fields(current, mbr_fields, 0, "");
    add_entries(current, 4);
    for (size_t i = 0; i < table->old_ebr_count; i++) {
        if (!platter_structure_begin(current, survey->disk,
                                     table->old_ebrs[i] * table->sector_bytes, PLATTER_SECTOR_MIN,
                                     error, "EBR %zu", i + 1))
            return false;
        add_entries(current, 2);
    }
    return !platter_table_ops_of(table->kind)->has_guids || inspect_gpt(current, survey, error);
}

static bool inspect_volume(structure *current, const platter_place *place, platter_error *error)
{
    const platter_volume *volume = place->volume;
    const platter_fs_ops *ops = platter_volume_ops(volume);
    const platter_word name = platter_place_name(place->partition);
    return ops->inspect == NULL ||
           (platter_structure_begin(current, place->region.disk, place->region.offset_bytes,
                                    PLATTER_SECTOR_MIN, error, _("%s boot sector of %s"),
                                    platter_volume_title(volume), name.text) &&
            ops->inspect(current, &place->region, volume, name.text, error));
}

static bool start(structure *current, const platter_survey *survey,
                  const platter_settings *settings, platter_inspection *inspection,
                  platter_error *error)
{
    *inspection = (platter_inspection){.sector_bytes = survey->disk->sector_bytes};
    current->inspection = inspection;
    return platter_codepage_load(&current->page, settings->codepage, error);
}

bool platter_inspect_disk(const platter_survey *survey, uint32_t partition,
                          const platter_settings *settings, platter_inspection *inspection,
                          platter_error *error)
{
    structure current;
    platter_place place;
    bool ok = start(&current, survey, settings, inspection, error);
    if (partition != 0)
        ok = ok && platter_survey_choose(survey, partition, &place, error) &&
             inspect_volume(&current, &place, error);
    else if (survey->table.kind != PLATTER_TABLE_NONE)
        ok = ok && inspect_table(&current, survey, error);
    for (size_t cursor = 0;
         ok && partition == 0 && platter_survey_next_place(survey, &cursor, &place);)
        ok = inspect_volume(&current, &place, error);
    /* A first sector that means nothing to us is still worth a look. */
    if (ok && inspection->items.count == 0)
        ok = partition == 0
                 ? inspect_table(&current, survey, error)
                 : platter_fail(error, _("partition %u has no FAT, exFAT or NTFS boot sector"),
                                partition);
    return ok && (!inspection->incomplete || platter_fail_memory(error));
}

static bool inspect_slots(structure *current, platter_files *files, const platter_place *place,
                          const char *path, const platter_entry *entry, platter_error *error)
{
    for (uint32_t i = 0; i < entry->slot_count; i++) {
        uint64_t offset;
        const platter_field *fields = place->volume->ops->slot_fields(i, entry->slot_count);
        if (!platter_files_slot_offset(files, path, entry->slot + i, &offset, error) ||
            !platter_structure_begin(current, place->region.disk, offset, 32, error,
                                     _("Directory entry %u of %u"), i + 1, entry->slot_count))
            return false;
        platter_structure_fields(current, fields, 0, "");
    }
    return true;
}

static void add_runs(structure *current, const platter_files *files, const platter_table *table,
                     const platter_entry *entry, const platter_runs *runs)
{
    char title[sizeof entry->name + 200];
    snprintf(title, sizeof title,
             entry->slot_count > 1 && entry->alias[0] != '\0' ? _("Clusters of %s (%s)")
                                                              : _("Clusters of %s"),
             entry->name, entry->alias);
    platter_inspection_add(current->inspection, PLATTER_ITEM_HEADING, 0, 0, title, "");
    for (size_t i = 0; i < runs->count; i++) {
        const platter_run run = runs->items[i];
        const platter_region region = platter_files_run_region(files, run);
        const platter_word name =
            run.count == 1
                ? platter_word_format(_("cluster %u"), run.first)
                : platter_word_format(_("clusters %u-%u"), run.first, run.first + run.count - 1);
        snprintf(title, sizeof title, _("CHS %s to %s"),
                 platter_chs_format(platter_chs_from_lba(table->geometry,
                                                         region.offset_bytes / table->sector_bytes))
                     .text,
                 platter_chs_format(platter_chs_from_lba(table->geometry, (region.offset_bytes +
                                                                           region.size_bytes - 1) /
                                                                              table->sector_bytes))
                     .text);
        platter_inspection_add(current->inspection, PLATTER_ITEM_REGION, region.offset_bytes,
                               region.size_bytes, name.text, title);
    }
}

bool platter_inspect_file(const platter_survey *survey, const platter_place *place,
                          const char *path, const platter_settings *settings,
                          platter_inspection *inspection, platter_error *error)
{
    structure current;
    platter_entry entry;
    platter_runs runs = {0};
    platter_files *files = start(&current, survey, settings, inspection, error)
                               ? platter_place_open(survey, place, settings, NULL, error)
                               : NULL;
    bool ok = files != NULL && platter_files_find(files, path, &entry, error) &&
              inspect_slots(&current, files, place, path, &entry, error);
    if (ok) {
        /* A broken chain is shown as far as it goes, with the reason in place of the rest. */
        platter_error broken;
        const bool whole = platter_files_runs(files, &entry, &runs, &broken);
        add_runs(&current, files, &survey->table, &entry, &runs);
        if (!whole)
            platter_inspection_add(inspection, PLATTER_ITEM_HEADING, 0, 0, broken.message, "");
    }
    free(runs.items);
    platter_files_close(files);
    return ok && (!inspection->incomplete || platter_fail_memory(error));
}
