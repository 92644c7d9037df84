/* The MBR and its chain of EBRs, from and to the disk. */
#include "base/bytes.h"
#include "base/common.h"
#include "table/label.h"

enum { ACTIVE = 0x80 };

static size_t entry_at(size_t slot)
{
    return MBR_ENTRIES_AT + slot * MBR_ENTRY_BYTES;
}

platter_partition platter_mbr_decode_entry(const uint8_t *sector, size_t slot, uint64_t base_lba)
{
    const uint8_t *entry = sector + entry_at(slot);
    platter_partition partition = {.bootable = entry[0] & ACTIVE,
                                   .type.code = entry[4],
                                   .start_lba = base_lba + get32(entry + 8),
                                   .sector_count = get32(entry + 12),
                                   .chs_stored = true};
    memcpy(partition.chs[0], entry + 1, 3);
    memcpy(partition.chs[1], entry + 5, 3);
    return partition;
}

void platter_mbr_encode_entry(uint8_t *sector, size_t slot, uint64_t base_lba,
                              const platter_partition *partition, platter_geometry geometry)
{
    uint8_t *entry = sector + entry_at(slot);
    if (partition == NULL) {
        memset(entry, 0, MBR_ENTRY_BYTES);
        return;
    }
    entry[0] = partition->bootable ? ACTIVE : 0;
    entry[4] = partition->type.code;
    put32(entry + 8, partition->start_lba - base_lba);
    put32(entry + 12, partition->sector_count);
    if (partition->chs_stored) {
        memcpy(entry + 1, partition->chs[0], 3);
        memcpy(entry + 5, partition->chs[1], 3);
    } else {
        platter_chs_pack(geometry, partition->start_lba, entry + 1);
        platter_chs_pack(geometry, platter_partition_last(partition), entry + 5);
    }
}

/* The two entries of an EBR, which are nearly always in its first two slots. */
typedef struct {
    platter_partition volume, link; /* no sectors: absent */
    size_t volume_slot, link_slot;
    bool crowded; /* it has more entries than these */
} ebr_entries;

static ebr_entries decode_ebr(const uint8_t *sector, uint64_t ebr_lba, uint64_t extended_lba)
{
    ebr_entries found = {.volume_slot = 0, .link_slot = 1};
    for (size_t slot = 0; slot < MBR_SLOTS; slot++) {
        const platter_partition entry = platter_mbr_decode_entry(sector, slot, ebr_lba);
        const bool is_link = platter_partition_is_extended(&entry);
        if (entry.sector_count == 0)
            continue;
        if (is_link && found.link.sector_count == 0) {
            found.link = platter_mbr_decode_entry(sector, slot, extended_lba);
            found.link_slot = slot;
        } else if (!is_link && found.volume.sector_count == 0) {
            found.volume = entry;
            found.volume_slot = slot;
        } else {
            found.crowded |= entry.type.code != 0 && slot < 2;
        }
    }
    return found;
}

bool platter_table_decode_ebr(const uint8_t *sector, uint64_t lba, platter_partition *logical)
{
    if (lba == 0 || !has_boot_signature(sector) ||
        !all_zero(sector + entry_at(2), entry_at(4) - entry_at(2)))
        return false;
    const ebr_entries found = decode_ebr(sector, lba, 0);
    *logical = (platter_partition){.start_lba = found.volume.start_lba,
                                   .sector_count = found.volume.sector_count,
                                   .type = found.volume.type,
                                   .logical = true,
                                   .ebr_lba = lba};
    return !found.crowded && logical->type.code != 0 && logical->start_lba > lba &&
           (sector[entry_at(0)] & ~ACTIVE) == 0;
}

static bool was_ebr(const platter_table *table, uint64_t lba)
{
    for (size_t i = 0; i < table->old_ebr_count; i++)
        if (table->old_ebrs[i] == lba)
            return true;
    return false;
}

/* Why the chain cannot be followed to `lba`, or NULL. */
static const char *link_fault(const platter_table *table, const platter_partition *extended,
                              uint64_t lba)
{
    if (lba >= table->disk_sectors)
        return _("it is past the end of the disk");
    if (lba == 0 || lba > platter_partition_last(extended))
        return _("it is outside the extended partition");
    if (was_ebr(table, lba))
        return _("the chain loops back to it");
    if (table->old_ebr_count == PLATTER_PARTITIONS_MAX - MBR_SLOTS)
        return _("platter reads at most 252 logical partitions");
    return NULL;
}

static bool read_chain(platter_table *table, platter_disk *disk, platter_partition extended,
                       platter_notes *damage, platter_error *error)
{
    uint32_t number = FIRST_LOGICAL;
    uint64_t lba = extended.start_lba;
    platter_partition link = {0};
    const char *fault;
    while ((fault = link_fault(table, &extended, lba)) == NULL) {
        uint8_t sector[PLATTER_SECTOR_MIN];
        if (!platter_disk_read(disk, lba * table->sector_bytes, sector, sizeof sector, error))
            return false;
        if (!has_boot_signature(sector)) {
            /* Some tools leave the first sector of an empty extended partition blank. */
            if (lba == extended.start_lba && all_zero(sector, sizeof sector))
                return true;
            fault = _("there is no EBR there");
            break;
        }
        table->old_ebrs[table->old_ebr_count++] = lba;
        ebr_entries found = decode_ebr(sector, lba, extended.start_lba);
        if (found.volume.sector_count != 0) {
            found.volume.number = number++;
            found.volume.logical = true;
            found.volume.ebr_lba = lba;
            found.volume.link_sectors = (uint32_t)link.sector_count;
            memcpy(found.volume.link_chs, link.chs, sizeof link.chs);
            platter_table_insert(table, &found.volume);
        }
        if (found.crowded) {
            fault = _("its EBR lists more than one partition or link");
            break;
        }
        if (found.link.sector_count == 0)
            return true;
        link = found.link;
        lba = link.start_lba;
    }
    table->chain_broken = true;
    platter_notes_add(damage, PLATTER_NOTE_WARNING,
                      _("the chain of logical partitions breaks at sector %ju: %s"), lba, fault);
    return true;
}

/* Whether there are entries, and all of them lie on the disk. Code and text do not pass. */
static bool has_credible_entries(const uint8_t *mbr, uint64_t disk_sectors)
{
    bool any = false;
    for (size_t slot = 0; slot < MBR_SLOTS; slot++) {
        const platter_partition entry = platter_mbr_decode_entry(mbr, slot, 0);
        if (entry.sector_count == 0 && entry.start_lba == 0)
            continue;
        if (entry.type.code == 0 || entry.start_lba == 0 || entry.sector_count == 0 ||
            platter_partition_last(&entry) >= disk_sectors)
            return false;
        any = true;
    }
    return any;
}

bool platter_table_lacks_signature(platter_disk *disk)
{
    uint8_t mbr[PLATTER_SECTOR_MIN];
    platter_error ignored;
    return platter_disk_read(disk, 0, mbr, sizeof mbr, &ignored) && !has_boot_signature(mbr) &&
           has_credible_entries(mbr, platter_disk_sectors(disk));
}

bool platter_mbr_read(platter_table *table, platter_disk *disk, const uint8_t *mbr,
                      platter_notes *damage, platter_error *error)
{
    if (!has_boot_signature(mbr))
        return true;
    for (size_t slot = 0; slot < MBR_SLOTS; slot++) {
        if ((mbr[entry_at(slot)] & ~ACTIVE) == 0)
            continue;
        /* A volume's boot sector has the same signature, with code or text in place of entries. */
        if (!has_credible_entries(mbr, table->disk_sectors))
            return true;
        platter_notes_add(
            damage, PLATTER_NOTE_WARNING,
            _("entry %zu has the invalid status %02x, so Linux and most boot code reject the table; any edit mends that"),
            slot + 1, mbr[entry_at(slot)]);
    }
    table->kind = PLATTER_TABLE_MBR;
    table->disk_id = get32(mbr + MBR_ID_AT);
    for (size_t slot = 0; slot < MBR_SLOTS; slot++) {
        platter_partition partition = platter_mbr_decode_entry(mbr, slot, 0);
        partition.number = (uint32_t)slot + 1;
        if (partition.sector_count == 0)
            continue;
        if (platter_partition_is_extended(&partition) && platter_table_extended(table) != NULL)
            platter_notes_add(
                damage, PLATTER_NOTE_WARNING,
                _("partition %u is a second extended partition, and its logicals are not read"),
                partition.number);
        platter_table_insert(table, &partition);
    }
    const platter_partition *extended = platter_table_extended(table);
    return extended == NULL || read_chain(table, disk, *extended, damage, error);
}

/* The first of the free sectors before a logical, at most the usual distance away. */
static uint64_t earliest_ebr(const platter_table *table, const platter_partition *logical)
{
    uint64_t lba =
        MAX(logical->start_lba - MIN(platter_table_first_offset(table), logical->start_lba),
            platter_table_extended(table)->start_lba + 1);
    for (size_t i = 0; i < table->count; i++) {
        const platter_partition *other = &table->partitions[i];
        if (other->logical && other->start_lba < logical->start_lba)
            lba = MAX(lba, platter_partition_last(other) + 1);
        if (other->logical && other->ebr_lba < logical->start_lba)
            lba = MAX(lba, other->ebr_lba + 1);
    }
    return lba;
}

static bool place_ebrs(platter_table *table, platter_error *error)
{
    for (size_t i = 0; i < table->count; i++) {
        platter_partition *logical = &table->partitions[i];
        if (!logical->logical || logical->ebr_lba != 0)
            continue;
        uint64_t lba = logical->number == FIRST_LOGICAL ? platter_table_ebr_of(table, logical)
                                                        : earliest_ebr(table, logical);
        /* Where there is a choice, leave the old chain whole until the new one takes over. */
        while (logical->number != FIRST_LOGICAL && was_ebr(table, lba) &&
               lba + 1 < logical->start_lba)
            lba++;
        if (lba >= logical->start_lba)
            return platter_fail(error,
                                _("partition %u leaves no sector for the EBR of partition %u"),
                                logical->number, logical->number);
        logical->ebr_lba = lba;
    }
    return true;
}

/* What lies beyond a break may yet be recovered, so the way there is not cut without need. */
static bool keeps_links(const platter_table *table)
{
    return table->chain_broken && !table->chain_edited;
}

/* `volume` and `next` may be NULL. */
static bool plan_ebr(const platter_table *table, uint64_t lba, const platter_partition *volume,
                     const platter_partition *next, platter_plan *plan, platter_error *error)
{
    const uint64_t extended_lba = platter_table_extended(table)->start_lba;
    uint8_t sector[PLATTER_SECTOR_MAX];
    if (!platter_plan_read(plan, lba * table->sector_bytes, sector, table->sector_bytes, error))
        return false;
    /* The old table may still point here, for a partition that is on its way. */
    if (!was_ebr(table, lba) && !platter_is_under_way(sector))
        memset(sector, 0, sizeof sector);
    ebr_entries old = decode_ebr(sector, lba, extended_lba);
    if (!keeps_links(table) && (old.volume_slot == old.link_slot || old.crowded)) {
        memset(sector + MBR_ENTRIES_AT, 0, (size_t)MBR_SLOTS * MBR_ENTRY_BYTES);
        old = decode_ebr(sector, lba, extended_lba);
    }
    platter_partition link = {.type.code = PLATTER_TYPE_EXTENDED};
    if (next != NULL) {
        link.start_lba = next->ebr_lba;
        link.sector_count = platter_partition_last(next) + 1 - next->ebr_lba;
    }
    /* A link goes with the entry that it leads to: it stays as it is if that does. */
    if (next != NULL && next->chs_stored && old.link.start_lba == link.start_lba)
        link = old.link;
    platter_mbr_encode_entry(sector, old.volume_slot, lba, volume, table->geometry);
    if (!keeps_links(table))
        platter_mbr_encode_entry(sector, old.link_slot, extended_lba, next != NULL ? &link : NULL,
                                 table->geometry);
    put_boot_signature(sector);
    return platter_plan_patch(plan, lba * table->sector_bytes, sector, table->sector_bytes, error);
}

/* Plans the EBRs that are part of the old chain, or those that are not. */
static bool plan_chain(const platter_table *table, bool in_place, platter_plan *plan,
                       platter_error *error)
{
    const platter_partition *extended = platter_table_extended(table), *next = NULL;
    if (extended == NULL || extended->start_lba == 0 || extended->start_lba >= table->disk_sectors)
        return true;
    for (size_t i = table->count; i > 0 && table->partitions[i - 1].logical; i--) {
        const platter_partition *logical = &table->partitions[i - 1];
        if (was_ebr(table, logical->ebr_lba) == in_place &&
            !plan_ebr(table, logical->ebr_lba, logical, next, plan, error))
            return false;
        next = logical;
    }
    /* The chain starts at the head of the extended partition even if no logical is listed there. */
    const bool empty_head =
        !keeps_links(table) && (next == NULL || next->ebr_lba != extended->start_lba);
    if (empty_head && was_ebr(table, extended->start_lba) == in_place &&
        !plan_ebr(table, extended->start_lba, NULL, next, plan, error))
        return false;
    platter_plan_barrier(plan);
    return true;
}

bool platter_mbr_plan(const platter_table *table, platter_plan *plan, platter_notes *notes,
                      platter_error *error)
{
    if (!platter_geometry_fits_bios(table->geometry))
        return platter_fail(error,
                            _("an MBR cannot hold %u sectors per track; add --translation lba"),
                            table->geometry.sectors);
    platter_table placed = *table;
    uint8_t mbr[PLATTER_SECTOR_MIN];
    if (!place_ebrs(&placed, error) || !platter_plan_read(plan, 0, mbr, sizeof mbr, error))
        return false;
    /* Whatever is in a first sector without the signature, it is no boot code. */
    if (!has_boot_signature(mbr))
        memset(mbr, 0, sizeof mbr);
    for (size_t slot = 0; slot < MBR_SLOTS; slot++) {
        const platter_partition *partition = platter_table_find(table, (uint32_t)slot + 1);
        const platter_partition old = platter_mbr_decode_entry(mbr, slot, 0);
        /* Leftovers in an unused slot stay, unless they have a status. */
        if (partition != NULL || table->is_new || old.sector_count != 0 || mbr[entry_at(slot)] != 0)
            platter_mbr_encode_entry(mbr, slot, 0, partition, table->geometry);
    }
    put32(mbr + MBR_ID_AT, table->disk_id);
    put_boot_signature(mbr);
    if (table->chain_broken && table->chain_edited)
        platter_notes_add(notes, PLATTER_NOTE_LOSS,
                          _("any logical partitions beyond the break in the chain"));
    return plan_chain(&placed, false, plan, error) && plan_chain(&placed, true, plan, error) &&
           platter_plan_patch(plan, 0, mbr, sizeof mbr, error);
}

bool platter_mbr_has_entries(const uint8_t *sector)
{
    /* A volume's boot sector has code or text there, with other flags than 00 and 80. */
    return has_boot_signature(sector) && !all_zero(sector + 446, 64) &&
           ((sector[446] | sector[462] | sector[478] | sector[494]) & 0x7F) == 0;
}
