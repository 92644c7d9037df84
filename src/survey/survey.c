#include "survey/survey.h"

#include <sys/stat.h>

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/file.h"
#include "disk/online.h"
#include "platter/table/type.h"

static const struct {
    const char *name, *text;
} sources[] = {
    {"default", N_("LBA-assist")},
    {"given", N_("as given")},
    {"table", N_("from the table")},
    {"boot-sector", N_("from the boot sector")},
    {"vhd-footer", N_("from the VHD footer")},
};

const char *platter_geometry_source_name(platter_geometry_source source)
{
    return sources[source].name;
}

const char *platter_geometry_source_text(platter_geometry_source source)
{
    return _(sources[source].text);
}

bool platter_settings_apply(const platter_settings *settings, platter_table *table, bool *given,
                            platter_error *error)
{
    platter_geometry geometry = settings->geometry.heads != 0
                                    ? settings->geometry
                                    : platter_geometry_physical(table->disk_sectors);
    *given = settings->geometry.heads != 0 || settings->translate;
    if (geometry.cylinders == 0)
        geometry = platter_geometry_fit(geometry, table->disk_sectors);
    if (settings->translate &&
        !platter_geometry_translate(geometry, settings->translation, &geometry, error))
        return false;
    if (*given)
        table->geometry = platter_geometry_fit(geometry, table->disk_sectors);
    return settings->align == NULL ||
           platter_alignment_parse(settings->align, table->sector_bytes, &table->alignment, error);
}

/* In a boot sector, code and filler stand where an MBR has its entries, and on a large disk any
 * figures lie within it. So an entry needs a tool's handwriting, or a volume where it points. */
static bool leads_somewhere(platter_disk *disk, const platter_partition *partition)
{
    platter_chs_sample start = {.lba = partition->start_lba};
    platter_geometry geometry;
    platter_volume volume;
    platter_error ignored;
    const platter_region region =
        platter_region_of(disk, partition->start_lba, partition->sector_count);
    if (partition->start_lba == 0 || region.size_bytes == 0)
        return false;
    memcpy(start.field, partition->chs[0], sizeof start.field);
    const bool placeholder = all_zero(start.field, 3) ||
                             platter_chs_unpack(start.field).cylinder == PLATTER_BIOS_CYLINDERS - 1;
    return (partition->type.code != 0 &&
            (placeholder ? partition->start_lba % 256 == 0 || partition->start_lba % 63 == 0
                         : platter_geometry_infer(&start, 1, NULL, 0, &geometry) &&
                               platter_chs_from_lba(geometry, start.lba).cylinder <
                                   PLATTER_BIOS_CYLINDERS &&
                               platter_chs_agrees(geometry, start.lba, start.field))) ||
           (platter_volume_probe(&region, 0, false, &volume, &ignored) && volume.type[0] != '\0');
}

/* A volume's boot sector passes for an empty MBR, and some formatters add an entry for the
 * volume itself. Only an entry that leads elsewhere makes it a table. */
static bool table_is_real(const platter_survey *survey)
{
    const platter_table *table = &survey->table;
    const platter_signature *first = platter_probe_first(&survey->signatures, false);
    const bool has_boot_sector = survey->whole.sector_bytes != 0 ||
                                 survey->whole.fault[0] != '\0' ||
                                 (first != NULL && first->magic_offset == 3); /* an OEM name */
    if (survey->whole.under_way)
        return false;
    if (table->kind == PLATTER_TABLE_NONE ||
        (survey->whole.type[0] == '\0' && survey->foreign_table[0] == '\0'))
        return table->kind != PLATTER_TABLE_NONE;
    /* An image copied over the start of a disk leaves the old backup at its end. */
    if (platter_table_ops_of(table->kind)->has_backup)
        return !table->gpt.unprotected;
    for (size_t i = 0; i < table->count; i++)
        if (!has_boot_sector || leads_somewhere(survey->disk, &table->partitions[i]))
            return true;
    return false;
}

static bool read_whole_disk(platter_survey *survey, const platter_settings *settings,
                            platter_error *error)
{
    const platter_region whole = platter_region_whole(survey->disk);
    platter_signatures *found = &survey->signatures;
    if (!platter_table_read(&survey->table, survey->disk, &survey->damage, error) ||
        !platter_probe_region(&whole, found, error) ||
        !platter_volume_probe(&whole, settings->codepage, !settings->is_quick, &survey->whole,
                              error))
        return false;
    for (size_t i = 0; i < found->count; i++) {
        const char *type = found->items[i].type;
        const bool ours = strcmp(type, "dos") == 0 || strcmp(type, "PMBR") == 0 ||
                          (strcmp(type, "gpt") == 0 && survey->table.kind != PLATTER_TABLE_NONE);
        if (found->items[i].is_table && !ours)
            memcpy(survey->foreign_table, type, sizeof survey->foreign_table);
    }
    if (!table_is_real(survey)) {
        platter_table_init(&survey->table, survey->disk);
        platter_notes_free(&survey->damage);
        if (survey->whole.type[0] != '\0' && strcmp(survey->foreign_table, "gpt") == 0)
            survey->foreign_table[0] = '\0';
        return true;
    }
    survey->whole = (platter_volume){0};
    survey->foreign_table[0] = '\0';
    /* Some formats mark their end, which for the last partition is also the disk's. */
    size_t kept = 0;
    for (size_t i = 0; i < found->count; i++) {
        const uint64_t lba = found->items[i].magic_offset / survey->disk->sector_bytes;
        bool inside = false;
        for (const platter_partition *partition = survey->table.partitions;
             partition < survey->table.partitions + survey->table.count; partition++)
            inside |= !found->items[i].is_table && found->items[i].magic_offset >= MIB &&
                      lba >= partition->start_lba && lba <= platter_partition_last(partition);
        if (!inside)
            found->items[kept++] = found->items[i];
    }
    found->count = kept;
    return true;
}

/* What a revision need not read again. */
typedef struct {
    const platter_survey *before; /* NULL: nothing is known */
    const platter_spans *changed;
} revision;

/* Whether the table, and both ends of the disk where its signatures lie, are as they were. */
static bool keeps_outline(const revision *known, const platter_disk *disk)
{
    const platter_survey *before = known->before;
    if (before == NULL || before->table.kind == PLATTER_TABLE_NONE ||
        before->disk->size_bytes != disk->size_bytes ||
        before->table.sector_bytes != disk->sector_bytes)
        return false;
    platter_spans outline = {0};
    platter_spans_add(&outline, 0, PLATTER_PROBE_BYTES);
    platter_spans_add(&outline, disk->size_bytes - MIN(disk->size_bytes, PLATTER_PROBE_BYTES),
                      disk->size_bytes);
    platter_table_spans(&before->table, &outline);
    const bool same = !outline.incomplete && !platter_spans_meet(&outline, known->changed);
    platter_spans_free(&outline);
    return same;
}

static bool reuse_outline(platter_survey *survey, const platter_survey *before,
                          platter_error *error)
{
    for (size_t i = 0; i < before->signatures.count; i++) {
        platter_signature *copy = PLATTER_APPEND(&survey->signatures);
        if (copy == NULL)
            return platter_fail_memory(error);
        *copy = before->signatures.items[i];
    }
    return platter_table_read(&survey->table, survey->disk, &survey->damage, error);
}

static bool reuse_volume(const revision *known, const platter_region *region,
                         platter_volume *volume)
{
    platter_place old;
    if (known->before == NULL ||
        !platter_survey_place_at(known->before, region->offset_bytes, &old) ||
        old.region.size_bytes != region->size_bytes || old.partition == NULL ||
        platter_place_is_iso(known->before, &old) ||
        platter_spans_touch(known->changed, region->offset_bytes,
                            region->offset_bytes + region->size_bytes))
        return false;
    *volume = *old.volume;
    return true;
}

/* An entry that starts a sector into the ISO holds it all the same. */
static void name_iso(const platter_iso *iso, platter_volume *volume)
{
    if (volume->type[0] != '\0')
        return;
    snprintf(volume->type, sizeof volume->type, "iso9660");
    memcpy(volume->label, iso->label, sizeof iso->label);
}

static bool read_volumes(platter_survey *survey, const platter_settings *settings,
                         const revision *known, platter_error *error)
{
    platter_place place;
    survey->table_faults = survey->damage.lines.count;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        platter_error fault;
        survey->is_dynamic |=
            place.partition != NULL && platter_type_is_dynamic(place.partition->type);
        /* Counting free space in each of many overlapping partitions could take minutes. */
        const bool thorough = !settings->is_quick && survey->damage.lines.count < 8;
        if (place.partition != NULL &&
            !reuse_volume(known, &place.region, &survey->volumes[cursor - 1]) &&
            !platter_volume_probe(&place.region, settings->codepage, thorough,
                                  &survey->volumes[cursor - 1], &fault))
            platter_notes_add(&survey->damage, PLATTER_NOTE_WARNING, "%s: %s",
                              platter_place_name(place.partition).text, fault.message);
        if (place.partition != NULL && platter_place_is_iso(survey, &place))
            name_iso(&survey->table.iso, &survey->volumes[cursor - 1]);
        if (place.volume->fault[0] != '\0')
            platter_notes_add(&survey->damage, PLATTER_NOTE_WARNING, "%s: %s",
                              platter_place_name(place.partition).text, place.volume->fault);
        else if (place.volume->rival_type[0] != '\0')
            platter_notes_add(
                &survey->damage, PLATTER_NOTE_WARNING, _("%s has two signatures, and is %s"),
                platter_place_name(place.partition).text, platter_volume_name(place.volume).text);
        else if (place.volume->size_bytes > place.region.size_bytes)
            platter_notes_add(&survey->damage, PLATTER_NOTE_WARNING,
                              _("%s has %ju bytes, and its volume claims %ju, so it is cut short"),
                              platter_place_name(place.partition).text, place.region.size_bytes,
                              place.volume->size_bytes);
    }
    return !survey->damage.incomplete || platter_fail_memory(error);
}

/* A partition's own node has the geometry of the disk that it is on. */
static bool geometry_of_parent(const platter_disk *disk, const platter_settings *settings,
                               platter_survey *survey)
{
    platter_error ignored;
    platter_disk *parent = platter_disk_open(
        disk->parent_node, &(platter_open_options){.mode = PLATTER_OPEN_READ}, &ignored);
    platter_survey *around =
        parent != NULL ? platter_survey_take(parent, settings, &ignored) : NULL;
    const bool found = around != NULL;
    if (found) {
        survey->table.geometry = around->table.geometry;
        survey->geometry_source = around->geometry_source;
        for (size_t i = 0; i < around->table.count; i++)
            if (around->table.partitions[i].start_lba == disk->start_lba)
                survey->own_entry = around->table.partitions[i];
    }
    platter_survey_free(around);
    platter_disk_close(parent, NULL);
    return found;
}

static void infer_geometry(platter_survey *survey, const platter_settings *settings,
                           const platter_survey *before)
{
    platter_table *table = &survey->table;
    const platter_disk *disk = survey->disk;
    if (disk->is_partition && before != NULL) {
        table->geometry = before->table.geometry;
        survey->geometry_source = before->geometry_source;
        survey->own_entry = before->own_entry;
        return;
    }
    if (disk->is_partition && !settings->is_quick && geometry_of_parent(disk, settings, survey))
        return;
    platter_geometry hints[3];
    size_t count = 0;
    /* A footer's geometry is the drive's; beyond 1024 cylinders a BIOS translates it. */
    const platter_geometry footer = {disk->footer_geometry[0], disk->footer_geometry[1],
                                     disk->footer_geometry[2]};
    if (platter_geometry_fits_bios(footer) && footer.cylinders <= PLATTER_BIOS_CYLINDERS) {
        hints[count++] = footer;
        survey->geometry_source = PLATTER_GEOMETRY_FOOTER;
    }
    platter_place place;
    for (size_t cursor = 0; platter_survey_next_place(survey, &cursor, &place);) {
        if (!platter_geometry_fits_bios(place.volume->geometry))
            continue;
        if (count == 0)
            survey->geometry_source = PLATTER_GEOMETRY_BOOT_SECTOR;
        hints[count++] = place.volume->geometry;
        break;
    }
    hints[count++] = table->geometry;
    table->geometry = platter_geometry_fit(hints[0], table->disk_sectors);
    if (!platter_table_infer_geometry(table, hints, count))
        return;
    if (survey->geometry_source != PLATTER_GEOMETRY_FOOTER ||
        table->geometry.heads != footer.heads || table->geometry.sectors != footer.sectors)
        survey->geometry_source = PLATTER_GEOMETRY_TABLE;
}

platter_survey *platter_survey_take(platter_disk *disk, const platter_settings *settings,
                                    platter_error *error)
{
    return platter_survey_revise(NULL, disk, NULL, settings, error);
}

platter_survey *platter_survey_revise(const platter_survey *before, platter_disk *disk,
                                      const platter_spans *changed,
                                      const platter_settings *settings, platter_error *error)
{
    const revision known = {before, changed};
    platter_survey *survey = calloc(1, sizeof *survey);
    if (survey == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    survey->disk = disk;
    survey->sector_size_doubtful = platter_guess_sector_size(disk);
    bool given;
    if ((keeps_outline(&known, disk) ? reuse_outline(survey, before, error)
                                     : read_whole_disk(survey, settings, error)) &&
        read_volumes(survey, settings, &known, error)) {
        infer_geometry(survey, settings, before);
        if (platter_settings_apply(settings, &survey->table, &given, error)) {
            if (given)
                survey->geometry_source = PLATTER_GEOMETRY_GIVEN;
            return survey;
        }
    }
    platter_survey_free(survey);
    return NULL;
}

void platter_survey_free(platter_survey *survey)
{
    if (survey == NULL)
        return;
    platter_notes_free(&survey->damage);
    free(survey->signatures.items);
    free(survey);
}

bool platter_survey_is_blank(const platter_survey *survey)
{
    return survey->table.kind == PLATTER_TABLE_NONE && survey->whole.type[0] == '\0' &&
           survey->foreign_table[0] == '\0';
}

static bool hash_bytes(platter_disk *disk, uint64_t offset, uint64_t length, uint64_t *hash,
                       platter_error *error)
{
    uint8_t block[PLATTER_SECTOR_MAX];
    for (const uint64_t end = MIN(offset + length, disk->size_bytes); offset < end;
         offset += sizeof block) {
        const size_t part = (size_t)MIN(sizeof block, end - offset);
        if (!platter_disk_read(disk, offset, block, part, error))
            return false;
        /* What is in use may change at any time. */
        for (size_t at = 0; disk->online != NULL && at < part; at += PLATTER_SECTOR_MIN)
            if (platter_online_find(disk, offset + at, offset + at + 1) != NULL)
                memset(block + at, 0, PLATTER_SECTOR_MIN);
        *hash = platter_checksum_hash(*hash, block, part);
    }
    return true;
}

bool platter_survey_fingerprint(const platter_survey *survey, uint64_t *fingerprint,
                                platter_error *error)
{
    platter_disk *disk = survey->disk;
    const platter_table *table = &survey->table;
    struct stat status = {0};
    /* By name, to notice an image that was replaced. */
    if (disk->fd >= 0 && !disk->is_device)
        (void)stat(disk->name, &status);
    const int64_t facts[] = {(int64_t)status.st_ino, status.st_size, status.st_mtim.tv_sec,
                             status.st_mtim.tv_nsec};
    *fingerprint = platter_checksum_hash(0, facts, sizeof facts);
    if (!disk->is_device && disk->fd >= 0 && (uint64_t)status.st_size < disk->size_bytes)
        return true;
    platter_file_drop_cache(disk);
    const platter_tolerance before = platter_disk_tolerate(disk, PLATTER_BAD_IS_ZEROS);
    bool ok = hash_bytes(disk, 0, 68 * KIB, fingerprint, error);
    for (size_t i = 0; ok && i < table->old_ebr_count; i++)
        ok = hash_bytes(disk, table->old_ebrs[i] * disk->sector_bytes, PLATTER_SECTOR_MIN,
                        fingerprint, error);
    platter_place place;
    for (size_t cursor = 0; ok && platter_survey_next_place(survey, &cursor, &place);)
        ok = hash_bytes(disk, place.region.offset_bytes, 68 * KIB, fingerprint, error);
    platter_disk_tolerate(disk, before);
    return ok;
}
