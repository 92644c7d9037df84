/* The GUID partition table, from and to the disk. */
#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "table/label.h"

enum { HEADER_BYTES = 92, ENTRY_BYTES = 128, ARRAY_MAX_BYTES = 1 << 20 };
#define LEGACY_BOOTABLE UINT64_C(4)

/* One of the two copies. */
typedef struct {
    bool header_ok;
    uint64_t other_lba, first_lba, last_lba;
    platter_gpt gpt;
    uint8_t *entries; /* NULL unless the header and the array are both sound */
} gpt_copy;

static size_t array_bytes(const platter_gpt *gpt)
{
    return (size_t)gpt->entry_count * gpt->entry_bytes;
}

static uint64_t array_sectors(const platter_table *table)
{
    return divide_up(array_bytes(&table->gpt), table->sector_bytes);
}

bool platter_gpt_set_length(platter_table *table, uint32_t entry_count, platter_error *error)
{
    if (entry_count == 0 || entry_count > ARRAY_MAX_BYTES / ENTRY_BYTES)
        return platter_fail(error, _("a GPT has from 1 to %d entries"),
                            ARRAY_MAX_BYTES / ENTRY_BYTES);
    table->gpt.entry_count = entry_count;
    table->first_lba = table->gpt.entries_lba + array_sectors(table);
    if (table->disk_sectors < table->first_lba + array_sectors(table) + 2)
        return platter_fail(error, _("the disk is too small for a partition table"));
    table->last_lba = table->disk_sectors - 2 - array_sectors(table);
    return true;
}

bool platter_gpt_claims(const uint8_t *header, uint64_t lba)
{
    return memcmp(header, "EFI PART", 8) == 0 && get64(header + 24) == lba;
}

static bool decode_header(uint8_t *header, uint64_t lba, const platter_table *table, gpt_copy *copy)
{
    const uint32_t size = get32(header + 12), crc = get32(header + 16);
    put32(header + 16, 0);
    if (!platter_gpt_claims(header, lba) || size < HEADER_BYTES || size > table->sector_bytes ||
        platter_checksum_crc32(header, size) != crc)
        return false;
    *copy = (gpt_copy){.other_lba = get64(header + 32),
                       .first_lba = get64(header + 40),
                       .last_lba = get64(header + 48)};
    copy->gpt = (platter_gpt){.entries_lba = get64(header + 72),
                              .entry_count = get32(header + 80),
                              .entry_bytes = get32(header + 84)};
    memcpy(copy->gpt.id.bytes, header + 56, 16);
    const platter_gpt *gpt = &copy->gpt;
    if (gpt->entry_bytes < ENTRY_BYTES || !is_power_of_two(gpt->entry_bytes) ||
        gpt->entry_count == 0 || (uint64_t)gpt->entry_count * gpt->entry_bytes > ARRAY_MAX_BYTES ||
        gpt->entries_lba < 2 || gpt->entries_lba >= table->disk_sectors)
        return false;
    const uint64_t sectors = divide_up(array_bytes(gpt), table->sector_bytes),
                   end = gpt->entries_lba + sectors;
    const bool array_clear =
        lba == 1 ? end <= copy->first_lba : gpt->entries_lba > copy->last_lba && end <= lba;
    return array_clear && copy->first_lba >= 2 + sectors && copy->first_lba <= copy->last_lba &&
           end <= table->disk_sectors && 2 * sectors + 3 <= table->disk_sectors;
}

static bool read_copy(const platter_table *table, platter_disk *disk, uint64_t lba, gpt_copy *copy,
                      platter_error *error)
{
    uint8_t header[PLATTER_SECTOR_MAX];
    *copy = (gpt_copy){0};
    if (lba == 0 || lba >= table->disk_sectors)
        return true;
    if (!platter_disk_read(disk, lba * table->sector_bytes, header, table->sector_bytes, error))
        return false;
    copy->header_ok = decode_header(header, lba, table, copy);
    if (!copy->header_ok)
        return true;
    const size_t length = array_bytes(&copy->gpt);
    uint8_t *entries = malloc(length);
    const bool ok = entries != NULL
                        ? platter_disk_read(disk, copy->gpt.entries_lba * table->sector_bytes,
                                            entries, length, error)
                        : platter_fail_memory(error);
    if (ok && platter_checksum_crc32(entries, length) == get32(header + 88))
        copy->entries = entries;
    else
        free(entries);
    return ok;
}

/* With the primary header gone, nothing says where its array was, and a boot loader may lie in
 * the usual place. So look for the array; failing that, take the usual place only if it is blank
 * or the only one. */
static bool find_primary_array(platter_table *table, platter_disk *disk, const uint8_t *entries,
                               platter_error *error)
{
    const uint64_t latest = table->first_lba - array_sectors(table);
    const size_t length = MIN(array_bytes(&table->gpt), PLATTER_SECTOR_MIN);
    bool blank = true;
    for (uint64_t lba = 2; lba <= MIN(latest, 65536); lba++) {
        uint8_t sector[PLATTER_SECTOR_MIN];
        if (!platter_disk_read(disk, lba * table->sector_bytes, sector, sizeof sector, error))
            return false;
        blank &= lba >= 2 + array_sectors(table) || all_zero(sector, sizeof sector);
        table->gpt.entries_lba = lba;
        if (!all_zero(entries, length) && memcmp(sector, entries, length) == 0)
            return true;
    }
    table->gpt.entries_lba = blank ? 2 : latest;
    return true;
}

static bool decode_entries(platter_table *table, const uint8_t *entries, platter_error *error)
{
    for (uint32_t i = 0; i < table->gpt.entry_count; i++) {
        const uint8_t *entry = entries + (size_t)i * table->gpt.entry_bytes;
        if (all_zero(entry, 16))
            continue;
        if (table->count == PLATTER_PARTITIONS_MAX)
            return platter_fail(error, _("platter handles at most %d partitions"),
                                PLATTER_PARTITIONS_MAX);
        platter_partition partition = {.number = i + 1,
                                       .start_lba = get64(entry + 32),
                                       .sector_count = get64(entry + 40) + 1 - get64(entry + 32),
                                       .bootable = get64(entry + 48) & LEGACY_BOOTABLE,
                                       .attributes = get64(entry + 48) & ~LEGACY_BOOTABLE};
        memcpy(partition.type.guid.bytes, entry, 16);
        memcpy(partition.uuid.bytes, entry + 16, 16);
        for (size_t k = 0; k < PLATTER_GPT_NAME_UNITS; k++)
            partition.name[k] = get16(entry + 56 + 2 * k);
        platter_table_insert(table, &partition);
    }
    return true;
}

static void encode_entries(const platter_table *table, uint8_t *entries)
{
    for (size_t i = 0; i < table->count; i++) {
        const platter_partition *partition = &table->partitions[i];
        uint8_t *entry = entries + (size_t)(partition->number - 1) * table->gpt.entry_bytes;
        memcpy(entry, partition->type.guid.bytes, 16);
        memcpy(entry + 16, partition->uuid.bytes, 16);
        put64(entry + 32, partition->start_lba);
        put64(entry + 40, platter_partition_last(partition));
        put64(entry + 48, partition->attributes | (partition->bootable ? LEGACY_BOOTABLE : 0));
        for (size_t k = 0; k < PLATTER_GPT_NAME_UNITS; k++)
            put16(entry + 56 + 2 * k, partition->name[k]);
    }
}

static void note_damage(platter_table *table, platter_notes *damage, const char *text)
{
    table->gpt.needs_rewrite = true;
    platter_notes_add(damage, PLATTER_NOTE_WARNING, "%s", text);
}

static bool adopt(platter_table *table, platter_disk *disk, const gpt_copy *primary,
                  const gpt_copy *backup, uint64_t backup_lba, platter_notes *damage,
                  platter_error *error)
{
    const gpt_copy *good = primary->entries != NULL ? primary : backup;
    const uint8_t *entries = good->entries;
    if (entries == NULL) {
        platter_notes_add(damage, PLATTER_NOTE_WARNING,
                          _("the MBR announces a GPT, but both copies of it are damaged"));
        return true;
    }
    table->kind = PLATTER_TABLE_GPT;
    table->gpt = good->gpt;
    table->gpt.found_backup_lba = backup->header_ok ? backup_lba : 0;
    table->first_lba = good->first_lba;
    const uint64_t last_possible = table->disk_sectors - 2 - array_sectors(table);
    const bool misplaced = backup_lba != table->disk_sectors - 1;
    table->last_lba = misplaced ? last_possible : MIN(good->last_lba, last_possible);
    if (primary->entries == NULL) {
        table->gpt.entries_lba = primary->gpt.entries_lba;
        if ((!primary->header_ok ||
             table->gpt.entries_lba + array_sectors(table) > table->first_lba) &&
            !find_primary_array(table, disk, entries, error))
            return false;
        note_damage(
            table, damage,
            _("the primary GPT is damaged, so the backup is used; writing the table mends it"));
    } else if (backup_lba >= table->disk_sectors) {
        note_damage(
            table, damage,
            _("the backup GPT would lie past the end of the disk, so the image was cut short or copied to a smaller disk"));
    } else if (backup->entries == NULL) {
        note_damage(table, damage, _("the backup GPT is damaged; writing the table mends it"));
    } else if (array_bytes(&backup->gpt) != array_bytes(&primary->gpt) ||
               memcmp(backup->entries, primary->entries, array_bytes(&primary->gpt)) != 0) {
        note_damage(table, damage,
                    _("the backup GPT differs from the primary; writing the table mends it"));
    }
    /* An ISO's backup is part of it, wherever that is written. */
    table->gpt.only_misplaced = misplaced && primary->entries != NULL &&
                                (backup->entries == NULL || !table->gpt.needs_rewrite) &&
                                table->iso.size_bytes == 0;
    if (misplaced && backup->entries != NULL && table->iso.size_bytes == 0)
        note_damage(
            table, damage,
            _("the backup GPT is not at the end of the disk, as after copying an image to a larger disk; writing the table moves it"));
    return decode_entries(table, entries, error);
}

bool platter_gpt_read(platter_table *table, platter_disk *disk, const uint8_t *mbr,
                      platter_notes *damage, platter_error *error)
{
    uint64_t protected_last = 0;
    bool protective = false, others = false;
    for (size_t slot = 0; slot < MBR_SLOTS && has_boot_signature(mbr); slot++) {
        const platter_partition entry = platter_mbr_decode_entry(mbr, slot, 0);
        protective |= entry.type.code == PLATTER_TYPE_PROTECTIVE;
        others |= entry.type.code != PLATTER_TYPE_PROTECTIVE && entry.sector_count != 0;
        if (entry.type.code == PLATTER_TYPE_PROTECTIVE)
            protected_last = platter_partition_last(&entry);
    }
    /* Behind an ordinary MBR or boot sector, a GPT is a leftover. */
    if (has_boot_signature(mbr) && !protective)
        return true;
    gpt_copy primary, backup = {0};
    bool ok = read_copy(table, disk, 1, &primary, error);
    /* The protective entry tells where the disk used to end. */
    const uint64_t places[] = {primary.header_ok ? primary.other_lba : table->disk_sectors - 1,
                               table->disk_sectors - 1, protected_last};
    uint64_t backup_lba = places[0];
    for (size_t i = 0;
         ok && backup.entries == NULL && i < (primary.entries != NULL ? 1 : COUNT_OF(places));
         i++) {
        backup_lba = places[i];
        ok = backup_lba == 1 || read_copy(table, disk, backup_lba, &backup, error);
    }
    if (ok && (protective || primary.entries != NULL || backup.entries != NULL)) {
        ok = adopt(table, disk, &primary, &backup, backup_lba, damage, error);
        table->gpt.hybrid =
            others && table->kind == PLATTER_TABLE_GPT && table->iso.size_bytes == 0;
        table->gpt.unprotected = !protective;
        /* Windows writes the largest count whatever the size. */
        const bool covers_disk =
            protected_last == table->disk_sectors - 1 || protected_last == UINT32_MAX;
        if (table->kind == PLATTER_TABLE_GPT && protective && !others && !covers_disk &&
            !table->gpt.needs_rewrite && table->iso.size_bytes == 0)
            note_damage(table, damage,
                        _("the protective MBR has the wrong size; writing the table mends it"));
        if (!protective)
            note_damage(
                table, damage,
                _("the protective MBR is missing, so most systems ignore the GPT; writing the table mends it"));
    }
    free(primary.entries);
    free(backup.entries);
    return ok;
}

static bool plan_copy(const platter_table *table, bool primary, const uint8_t *entries,
                      platter_plan *plan, platter_error *error)
{
    const uint64_t end = table->disk_sectors - 1;
    const uint64_t entries_lba = primary ? table->gpt.entries_lba : end - array_sectors(table);
    uint8_t header[PLATTER_SECTOR_MAX] = "EFI PART";
    put32(header + 8, 0x00010000);
    put32(header + 12, HEADER_BYTES);
    put64(header + 24, primary ? 1 : end);
    put64(header + 32, primary ? end : 1);
    put64(header + 40, table->first_lba);
    put64(header + 48, table->last_lba);
    memcpy(header + 56, table->gpt.id.bytes, 16);
    put64(header + 72, entries_lba);
    put32(header + 80, table->gpt.entry_count);
    put32(header + 84, table->gpt.entry_bytes);
    put32(header + 88, platter_checksum_crc32(entries, array_bytes(&table->gpt)));
    put32(header + 16, platter_checksum_crc32(header, HEADER_BYTES));
    const bool ok = platter_plan_patch(plan, entries_lba * table->sector_bytes, entries,
                                       array_bytes(&table->gpt), error) &&
                    platter_plan_patch(plan, (primary ? 1 : end) * table->sector_bytes, header,
                                       table->sector_bytes, error);
    platter_plan_barrier(plan);
    return ok;
}

/* The partition that a hybrid MBR's entry mirrors, also if it has just been moved or resized. */
static const platter_partition *find_mirrored(const platter_table *table, const platter_table *old,
                                              const platter_partition *entry)
{
    for (size_t i = 0; old != NULL && i < old->count; i++)
        for (size_t k = 0; k < table->count; k++)
            if (old->partitions[i].start_lba == entry->start_lba &&
                old->partitions[i].sector_count == entry->sector_count &&
                memcmp(&old->partitions[i].uuid, &table->partitions[k].uuid,
                       sizeof(platter_guid)) == 0)
                return platter_partition_last(&table->partitions[k]) <= UINT32_MAX
                           ? &table->partitions[k]
                           : NULL;
    return NULL;
}

/* A hybrid MBR is kept, but an entry that no longer mirrors a partition would be a trap. */
static void keep_hybrid(const platter_table *table, platter_disk *disk, uint8_t *mbr,
                        platter_notes *notes)
{
    platter_table *old = malloc(sizeof *old);
    platter_error ignored;
    platter_notes damage = {0};
    const bool known = old != NULL && platter_table_read(old, disk, &damage, &ignored);
    platter_notes_free(&damage);
    platter_notes_add(
        notes, PLATTER_NOTE_WARNING,
        _("the disk has a hybrid MBR, which is kept; new partitions are not added to it"));
    for (size_t slot = 0; slot < MBR_SLOTS; slot++) {
        platter_partition entry = platter_mbr_decode_entry(mbr, slot, 0);
        bool sound = entry.type.code == PLATTER_TYPE_PROTECTIVE || entry.sector_count == 0;
        for (size_t i = 0; i < table->count; i++)
            sound |= table->partitions[i].start_lba == entry.start_lba &&
                     table->partitions[i].sector_count == entry.sector_count;
        const platter_partition *mirrored =
            sound ? NULL : find_mirrored(table, known ? old : NULL, &entry);
        if (mirrored != NULL) {
            entry.start_lba = mirrored->start_lba;
            entry.sector_count = mirrored->sector_count;
            entry.chs_stored = false;
            platter_mbr_encode_entry(mbr, slot, 0, &entry, table->geometry);
        }
        if (sound || mirrored != NULL)
            continue;
        platter_notes_add(notes, PLATTER_NOTE_LOSS,
                          _("entry %zu of the hybrid MBR, which matches no partition any more"),
                          slot + 1);
        platter_mbr_encode_entry(mbr, slot, 0, NULL, table->geometry);
    }
    free(old);
}

/* An ISO's other entries are there to make some BIOS boot it, and stay. */
static void stretch_protective_entry(const platter_table *table, uint8_t *mbr)
{
    for (size_t slot = 0; slot < MBR_SLOTS; slot++)
        if (platter_mbr_decode_entry(mbr, slot, 0).start_lba > 1)
            return;
    for (size_t slot = 0; slot < MBR_SLOTS; slot++) {
        platter_partition entry = platter_mbr_decode_entry(mbr, slot, 0);
        entry.sector_count = MIN(table->disk_sectors - 1, UINT32_MAX);
        if (entry.type.code == PLATTER_TYPE_PROTECTIVE)
            platter_mbr_encode_entry(mbr, slot, 0, &entry, table->geometry);
    }
}

static bool plan_protective_mbr(const platter_table *table, platter_plan *plan,
                                platter_notes *notes, platter_error *error)
{
    uint8_t mbr[PLATTER_SECTOR_MIN];
    if (!platter_plan_read(plan, 0, mbr, sizeof mbr, error))
        return false;
    if (!has_boot_signature(mbr))
        memset(mbr, 0, sizeof mbr);
    if (table->iso.size_bytes != 0 && has_boot_signature(mbr)) {
        stretch_protective_entry(table, mbr);
    } else if (table->gpt.hybrid) {
        keep_hybrid(table, plan->disk, mbr, notes);
    } else {
        /* Some BIOSes boot only if this entry is active, so a flag that someone set stays. */
        const platter_partition old = platter_mbr_decode_entry(mbr, 0, 0);
        const platter_partition protective = {
            .start_lba = 1,
            .sector_count = MIN(table->disk_sectors - 1, UINT32_MAX),
            .type.code = PLATTER_TYPE_PROTECTIVE,
            .bootable = old.type.code == PLATTER_TYPE_PROTECTIVE && old.bootable,
            .chs = {{0, 2, 0}, {0xFF, 0xFF, 0xFF}},
            .chs_stored = true};
        memset(mbr + MBR_ID_AT, 0, sizeof mbr - MBR_ID_AT);
        platter_mbr_encode_entry(mbr, 0, 0, &protective, table->geometry);
    }
    put_boot_signature(mbr);
    return platter_plan_patch(plan, 0, mbr, sizeof mbr, error);
}

/* A partition that grows or moves may have put its data where the backup was. */
static bool is_written(const platter_plan *plan, uint64_t offset)
{
    for (size_t i = 0; i < plan->steps.count; i++)
        if (offset - plan->steps.items[i].offset < plan->steps.items[i].length)
            return true;
    return false;
}

bool platter_gpt_plan(const platter_table *table, platter_plan *plan, platter_notes *notes,
                      platter_error *error)
{
    /* The backup must not land inside a partition that the disk is too short for. */
    for (size_t i = 0; i < table->count; i++)
        if (platter_partition_last(&table->partitions[i]) > table->last_lba &&
            !platter_partition_check(table, &table->partitions[i], error))
            return false;
    if (table->first_lba > table->last_lba)
        return platter_fail(error, _("the disk is too small for a partition table"));
    uint8_t *entries = calloc(1, array_bytes(&table->gpt));
    if (entries == NULL)
        return platter_fail_memory(error);
    encode_entries(table, entries);
    const bool ok = plan_copy(table, false, entries, plan, error) &&
                    plan_copy(table, true, entries, plan, error) &&
                    plan_protective_mbr(table, plan, notes, error);
    free(entries);
    const uint64_t old_lba = table->gpt.found_backup_lba;
    if (old_lba != 0 && old_lba <= table->last_lba &&
        !is_written(plan, old_lba * table->sector_bytes) && table->iso.size_bytes == 0)
        platter_plan_zero(plan, old_lba * table->sector_bytes, table->sector_bytes);
    return ok;
}
