/* Reading, starting and asking about a table, whatever its kind. */
#include "base/common.h"
#include "platter/base/text.h"
#include "table/label.h"

static const platter_table_ops labels[] = {
    [PLATTER_TABLE_NONE] = {.name = "none", .title = "", .signature = ""},
    [PLATTER_TABLE_MBR] = {"mbr", "MBR", "dos", .has_chs = true, .has_logicals = true,
                           .read = platter_mbr_read, .plan = platter_mbr_plan},
    [PLATTER_TABLE_GPT] = {"gpt", "GPT", "gpt", .has_guids = true, .has_backup = true,
                           .read = platter_gpt_read, .plan = platter_gpt_plan},
};

const platter_table_ops *platter_table_ops_of(platter_table_kind kind)
{
    return &labels[kind];
}

bool platter_table_kind_parse(const char *name, bool may_be_none, platter_table_kind *kind,
                              platter_error *error)
{
    for (*kind = may_be_none ? PLATTER_TABLE_NONE : PLATTER_TABLE_MBR; *kind < COUNT_OF(labels);
         (*kind)++)
        if (*name != '\0' && (platter_text_same(name, labels[*kind].name) ||
                              platter_text_same(name, labels[*kind].signature)))
            return true;
    return platter_fail(error,
                        may_be_none ? _("'%s' is not a kind of table; choose mbr, gpt or none")
                                    : _("'%s' is not a kind of table; choose mbr or gpt"),
                        name);
}

platter_table_kind platter_table_usual_kind(uint64_t disk_sectors)
{
    return disk_sectors > UINT64_C(1) << 32 ? PLATTER_TABLE_GPT : PLATTER_TABLE_MBR;
}

void platter_table_init(platter_table *table, const platter_disk *disk)
{
    const uint64_t sectors = platter_disk_sectors(disk);
    /* Like sfdisk, do not spend a mebibyte of a disk that has only four. */
    const uint64_t grain_bytes =
        disk->size_bytes <= 4 * MIB ? disk->sector_bytes : round_up(MIB, MAX(disk->grain_bytes, 1));
    memset(table, 0, sizeof *table);
    table->sector_bytes = disk->sector_bytes;
    table->disk_sectors = sectors;
    table->first_lba = 1;
    table->last_lba = MIN(MAX(sectors, 1) - 1, UINT32_MAX);
    table->geometry = platter_geometry_default(sectors);
    table->alignment.grain_sectors = grain_bytes / disk->sector_bytes;
    table->alignment.offset_sectors = disk->grain_offset_bytes % grain_bytes / disk->sector_bytes;
}

bool platter_table_start(platter_table *table, platter_table_kind kind, const platter_stamp *stamp,
                         platter_error *error)
{
    const platter_gpt old = table->gpt;
    table->kind = kind;
    table->is_new = true;
    table->count = table->old_ebr_count = 0;
    table->chain_broken = false;
    table->iso = (platter_iso){0};
    table->first_lba = 1;
    table->last_lba = MIN(MAX(table->disk_sectors, 1) - 1, UINT32_MAX);
    table->disk_id =
        (uint32_t)(platter_stamp_id(stamp, "mbr", table->disk_sectors) % UINT32_MAX) + 1;
    table->gpt = (platter_gpt){0};
    if (kind == PLATTER_TABLE_GPT) {
        /* Boards keep boot loaders beside an entry array that was moved or shortened. */
        table->gpt = (platter_gpt){.id = platter_guid_make(stamp, "gpt", table->disk_sectors),
                                   .entries_lba = MAX(old.entries_lba, 2),
                                   .entry_bytes = 128};
        return platter_gpt_set_length(table, old.entry_count != 0 ? MIN(old.entry_count, 128) : 128,
                                      error);
    }
    return kind == PLATTER_TABLE_NONE || table->disk_sectors >= 2 ||
           platter_fail(error, _("the disk is too small for a partition table"));
}

static bool read_label(platter_table *table, platter_disk *disk, platter_notes *damage,
                       platter_error *error)
{
    uint8_t mbr[PLATTER_SECTOR_MIN];
    if (!platter_disk_read(disk, 0, mbr, sizeof mbr, error))
        return false;
    for (size_t kind = PLATTER_TABLE_GPT;
         kind != PLATTER_TABLE_NONE && table->kind == PLATTER_TABLE_NONE; kind--)
        if (!labels[kind].read(table, disk, mbr, damage, error))
            return false;
    return true;
}

/* A stick that once held an ISO keeps its descriptor through most partitioning. The entries tell
 * which it is: a hybrid ISO's cover the descriptor or follow its files, and a later table's start
 * on whole mebibytes. */
static bool is_hybrid_iso(const platter_table *table)
{
    bool aligned_within = false;
    for (const platter_partition *partition = table->partitions;
         partition < table->partitions + table->count; partition++) {
        const uint64_t start = partition->start_lba * table->sector_bytes;
        if (start <= PLATTER_ISO_DESCRIPTORS_AT || start == table->iso.efi_offset)
            return true;
        aligned_within |= start < table->iso.size_bytes && start % MIB == 0;
    }
    return table->count > 0 && !aligned_within;
}

static void mark_iso_entries(platter_table *table)
{
    platter_iso *iso = &table->iso;
    platter_partition *const end = table->partitions + table->count;
    /* An EFI image may be appended, beyond the size that the ISO gives itself. */
    for (const platter_partition *partition = table->partitions; partition < end; partition++)
        if (iso->efi_offset != 0 && partition->start_lba == iso->efi_offset / table->sector_bytes &&
            platter_partition_last(partition) < table->disk_sectors)
            iso->size_bytes =
                MAX(iso->size_bytes, (platter_partition_last(partition) + 1) * table->sector_bytes);
    for (platter_partition *partition = table->partitions; partition < end; partition++)
        partition->in_iso = partition->start_lba < iso->size_bytes / table->sector_bytes;
}

bool platter_table_read(platter_table *table, platter_disk *disk, platter_notes *damage,
                        platter_error *error)
{
    platter_table_init(table, disk);
    if (table->disk_sectors == 0)
        return true;
    if (platter_iso_read(disk, &table->iso) && !read_label(table, disk, NULL, error))
        return false;
    const platter_iso iso = is_hybrid_iso(table) ? table->iso : (platter_iso){0};
    platter_table_init(table, disk);
    table->iso = iso;
    if (!read_label(table, disk, damage, error))
        return false;
    mark_iso_entries(table);
    for (size_t i = 0; i < table->count; i++) {
        platter_error fault;
        if (!platter_partition_check(table, &table->partitions[i], &fault))
            platter_notes_add(damage, PLATTER_NOTE_WARNING, "%s", fault.message);
    }
    return true;
}

bool platter_table_read_lost_gpt(platter_table *table, platter_disk *disk, platter_error *error)
{
    platter_table_init(table, disk);
    return platter_gpt_read(table, disk, (const uint8_t[PLATTER_SECTOR_MIN]){0}, NULL, error);
}

bool platter_table_plan(const platter_table *table, platter_plan *plan, platter_notes *notes,
                        platter_error *error)
{
    if (table->kind != PLATTER_TABLE_NONE && !labels[table->kind].plan(table, plan, notes, error))
        return false;
    platter_plan_barrier(plan);
    return true;
}

void platter_table_spans(const platter_table *table, platter_spans *spans)
{
    const uint64_t unit = table->sector_bytes;
    const platter_gpt *gpt = &table->gpt;
    const uint64_t array = round_up((uint64_t)gpt->entry_count * gpt->entry_bytes, unit),
                   backup = gpt->found_backup_lba * unit;
    if (table->kind != PLATTER_TABLE_NONE)
        platter_spans_add(spans, 0, table->kind == PLATTER_TABLE_GPT ? 2 * unit : unit);
    for (size_t i = 0; i < table->old_ebr_count; i++)
        platter_spans_add(spans, table->old_ebrs[i] * unit, (table->old_ebrs[i] + 1) * unit);
    platter_spans_add(spans, gpt->entries_lba * unit, gpt->entries_lba * unit + array);
    if (backup != 0)
        platter_spans_add(spans, backup - MIN(backup, array), backup + unit);
    platter_spans_normalise(spans);
}

bool platter_table_infer_geometry(platter_table *table, const platter_geometry *hints,
                                  size_t hint_count)
{
    /* A few entries settle it, and the search takes longer with each. */
    platter_chs_sample samples[24];
    size_t count = 0;
    for (size_t i = 0; i < table->count && count < COUNT_OF(samples); i++) {
        const platter_partition *partition = &table->partitions[i];
        for (size_t end = 0; end < 2 && partition->chs_stored; end++) {
            samples[count].lba = end ? platter_partition_last(partition) : partition->start_lba;
            memcpy(samples[count++].field, partition->chs[end], 3);
        }
    }
    platter_geometry found;
    if (!platter_geometry_infer(samples, count, hints, hint_count, &found))
        return false;
    table->geometry = platter_geometry_fit(found, table->disk_sectors);
    return true;
}

platter_geometry platter_table_guess_geometry(const platter_table *table)
{
    for (size_t i = 0;
         table->kind == PLATTER_TABLE_MBR && i < table->count && !table->partitions[i].logical;
         i++) {
        const platter_partition *partition = &table->partitions[i];
        uint8_t field[3];
        memcpy(field, partition->chs[1], sizeof field);
        if (!partition->chs_stored)
            platter_chs_pack(table->geometry, platter_partition_last(partition), field);
        /* It takes the first entry to end where a cylinder does. */
        const platter_chs end = platter_chs_unpack(field);
        const platter_geometry guess = platter_geometry_fit(
            (platter_geometry){0, end.head + 1, MAX(end.sector, 1)}, table->disk_sectors);
        if (end.head != 0 && end.sector != 0 && guess.cylinders >= 1 && guess.cylinders <= 16383)
            return guess.heads <= 16 ? guess : platter_geometry_emulated(table->disk_sectors);
    }
    return platter_geometry_emulated(table->disk_sectors);
}

platter_word platter_table_id(const platter_table *table)
{
    return table->kind == PLATTER_TABLE_GPT ? platter_guid_format(table->gpt.id)
                                            : platter_word_format("0x%08x", table->disk_id);
}

platter_word platter_partition_uuid(const platter_table *table, const platter_partition *partition)
{
    platter_word word = table->kind == PLATTER_TABLE_GPT
                            ? platter_guid_format(partition->uuid)
                            : platter_word_format("%08x-%02x", table->disk_id, partition->number);
    for (char *at = word.text; *at != '\0'; at++)
        *at = (char)(*at >= 'A' && *at <= 'Z' ? *at | 0x20 : *at);
    return word;
}

void platter_partition_make_uuid(const platter_table *table, platter_partition *partition,
                                 const platter_stamp *stamp, uint64_t which)
{
    if (table->kind == PLATTER_TABLE_GPT)
        partition->uuid = platter_guid_make(stamp, "partition", which);
}

uint64_t platter_table_tail_sectors(const platter_table *table)
{
    return table->kind == PLATTER_TABLE_GPT
               ? divide_up((uint64_t)table->gpt.entry_count * table->gpt.entry_bytes,
                           table->sector_bytes) +
                     1
               : 0;
}

bool platter_table_follow_disk(platter_table *table, uint64_t disk_sectors)
{
    /* An ISO's backup is part of it, until a partition is added behind that. */
    if (table->kind != PLATTER_TABLE_GPT ||
        (table->iso.size_bytes != 0 && (table->count == 0 || platter_table_last(table)->in_iso)))
        return false;
    table->disk_sectors = disk_sectors;
    table->last_lba = disk_sectors - 1 - platter_table_tail_sectors(table);
    return true;
}

void platter_table_warn_of_limits(const platter_table *table, platter_notes *notes)
{
    if (table->kind != PLATTER_TABLE_MBR)
        return;
    if (table->disk_sectors > table->last_lba + 1)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("an MBR counts sectors in 32 bits and reaches only %s of this disk; GPT reaches all of it"),
            platter_size_format((table->last_lba + 1) * table->sector_bytes).text);
    if (table->geometry.heads == 256)
        platter_notes_add(
            notes, PLATTER_NOTE_WARNING,
            _("DOS and Windows 9x fail on 256 heads; the rechs and lba translations avoid that"));
}

const platter_partition *platter_table_find(const platter_table *table, uint32_t number)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->partitions[i].number == number)
            return &table->partitions[i];
    return NULL;
}

const platter_partition *platter_table_find_tag(const platter_table *table, uint32_t tag)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->partitions[i].tag == tag)
            return &table->partitions[i];
    return NULL;
}

bool platter_partition_is_extended(const platter_partition *partition)
{
    const uint8_t code = partition->type.code;
    return code == PLATTER_TYPE_EXTENDED || code == PLATTER_TYPE_EXTENDED_LBA || code == 0x85;
}

const platter_partition *platter_table_last(const platter_table *table)
{
    const platter_partition *last = NULL;
    for (const platter_partition *each = table->partitions; each < table->partitions + table->count;
         each++)
        if (!platter_partition_is_extended(each) &&
            (last == NULL || each->start_lba > last->start_lba))
            last = each;
    return last;
}

const platter_partition *platter_table_extended(const platter_table *table)
{
    for (size_t i = 0; i < MIN(table->count, MBR_SLOTS); i++)
        if (platter_partition_is_extended(&table->partitions[i]))
            return &table->partitions[i];
    return NULL;
}

uint64_t platter_partition_last(const platter_partition *partition)
{
    return partition->start_lba + partition->sector_count - 1;
}

bool platter_partition_beyond_chs(const platter_table *table, const platter_partition *partition)
{
    return platter_chs_from_lba(table->geometry, platter_partition_last(partition)).cylinder >=
           PLATTER_BIOS_CYLINDERS;
}

uint32_t platter_table_free_slot(const platter_table *table)
{
    const uint32_t slots = table->kind == PLATTER_TABLE_GPT ? table->gpt.entry_count : MBR_SLOTS;
    for (uint32_t number = 1; number <= slots && table->count < PLATTER_PARTITIONS_MAX; number++)
        if (platter_table_find(table, number) == NULL)
            return number;
    return 0;
}

void platter_table_insert(platter_table *table, platter_partition *partition)
{
    size_t at = table->count++;
    for (; at > 0 && table->partitions[at - 1].number > partition->number; at--)
        table->partitions[at] = table->partitions[at - 1];
    partition->tag = ++table->last_tag;
    table->partitions[at] = *partition;
}
