/* Edits to a table in memory. */
#include "base/common.h"
#include "platter/base/text.h"
#include "table/label.h"

static platter_partition *find(platter_table *table, uint32_t number)
{
    const platter_partition *found = platter_table_find(table, number);
    return found != NULL ? &table->partitions[found - table->partitions] : NULL;
}

static platter_partition *need(platter_table *table, uint32_t number, platter_error *error)
{
    platter_partition *partition = find(table, number);
    if (partition == NULL)
        platter_error_set(error, _("there is no partition %u"), number);
    return partition;
}

static uint32_t next_logical(const platter_table *table)
{
    return table->count > 0 ? MAX(table->partitions[table->count - 1].number + 1, FIRST_LOGICAL)
                            : FIRST_LOGICAL;
}

bool platter_table_fail_full(const platter_table *table, platter_error *error)
{
    if (table->kind == PLATTER_TABLE_MBR)
        return platter_fail(
            error,
            _("all four primary partitions are in use; more need an extended partition to hold them"));
    return platter_fail(error, _("the table has only %u entries"), table->gpt.entry_count);
}

static bool choose_number(const platter_table *table, platter_partition *partition,
                          platter_error *error)
{
    const bool mbr = table->kind == PLATTER_TABLE_MBR;
    const uint32_t last = mbr ? MBR_SLOTS : table->gpt.entry_count;
    if (table->count == PLATTER_PARTITIONS_MAX ||
        (partition->logical && next_logical(table) > PLATTER_PARTITIONS_MAX))
        return platter_fail(error, _("platter handles at most %d partitions"),
                            PLATTER_PARTITIONS_MAX);
    if (partition->number == 0)
        partition->number =
            partition->logical ? next_logical(table) : platter_table_free_slot(table);
    if (partition->number == 0)
        return platter_table_fail_full(table, error);
    if (!partition->logical && partition->number > last)
        return platter_fail(error, _("the table has only %u entries"), last);
    if (platter_table_find(table, partition->number) != NULL)
        return platter_fail(error, _("partition %u exists already"), partition->number);
    if (partition->logical && partition->number != next_logical(table))
        return platter_fail(
            error, _("logical partitions are numbered without gaps, so the next is %u and not %u"),
            next_logical(table), partition->number);
    return true;
}

static bool check_type(const platter_table *table, const platter_partition *partition,
                       platter_error *error)
{
    const platter_partition *extended = platter_table_extended(table);
    if (platter_type_equal(partition->type, (platter_type){0}) && !partition->in_iso)
        return platter_fail(error, _("type 0 marks an unused entry; choose another type"));
    if (platter_partition_is_extended(partition) && extended != NULL &&
        extended->number != partition->number)
        return platter_fail(error,
                            _("there can be only one extended partition, and partition %u is it"),
                            extended->number);
    return true;
}

bool platter_table_add(platter_table *table, platter_partition *partition, platter_error *error)
{
    if (table->kind == PLATTER_TABLE_NONE)
        return platter_fail(error, _("the disk has no partition table"));
    if (!choose_number(table, partition, error) || !check_type(table, partition, error) ||
        !platter_partition_check(table, partition, error))
        return false;
    table->chain_edited |= partition->logical;
    platter_table_insert(table, partition);
    return true;
}

/* When several links of the chain change, no order of writes is safe in place. So the EBRs are
 * given new sectors, and one last write switches from the old chain to the new. */
static void release_ebrs(platter_table *table)
{
    for (size_t i = 0; i < table->count; i++)
        table->partitions[i].ebr_lba = 0;
    table->chain_edited = true;
}

static bool chain_is_sound(const platter_table *table, platter_error *error)
{
    for (size_t i = 0; i < table->count; i++)
        if (table->partitions[i].logical &&
            !platter_partition_check(table, &table->partitions[i], error))
            return false;
    return true;
}

void platter_partition_fit_extended(const platter_table *table, platter_partition *partition)
{
    if (partition->type.code == PLATTER_TYPE_EXTENDED &&
        platter_partition_beyond_chs(table, partition))
        partition->type.code = PLATTER_TYPE_EXTENDED_LBA;
}

bool platter_table_add_logical(platter_table *table, platter_partition *partition,
                               const platter_gap *gap, platter_error *error)
{
    partition->logical = true;
    if (gap->logical)
        return platter_table_add(table, partition, error);
    platter_table draft = *table;
    const platter_partition *found = platter_table_extended(&draft);
    if (found == NULL) {
        platter_partition extended = {.start_lba = gap->start_lba,
                                      .sector_count = gap->sector_count,
                                      .type.code = PLATTER_TYPE_EXTENDED};
        platter_partition_fit_extended(&draft, &extended);
        if (!platter_table_add(&draft, &extended, error))
            return false;
    } else {
        platter_partition *extended = find(&draft, found->number);
        const uint64_t last =
            MAX(platter_partition_last(extended), platter_partition_last(partition));
        if (gap->start_lba < extended->start_lba) {
            extended->start_lba = gap->start_lba;
            release_ebrs(&draft);
        }
        extended->sector_count = last + 1 - extended->start_lba;
        extended->chs_stored = false;
        platter_partition_fit_extended(&draft, extended);
        if (!platter_partition_check(&draft, extended, error))
            return false;
    }
    if (!platter_table_add(&draft, partition, error) || !chain_is_sound(&draft, error))
        return false;
    *table = draft;
    return true;
}

void platter_table_remove(platter_table *table, uint32_t number)
{
    const platter_partition *found = platter_table_find(table, number);
    if (found == NULL)
        return;
    const bool was_logical = found->logical, was_extended = found == platter_table_extended(table);
    size_t count = 0;
    table->chain_edited |= was_logical || was_extended;
    for (size_t i = 0; i < table->count; i++) {
        platter_partition partition = table->partitions[i];
        if (partition.number == number || (was_extended && partition.logical))
            continue;
        /* The new first logical moves into the EBR at the head of the extended partition. */
        if (was_logical && partition.number > number && --partition.number == FIRST_LOGICAL)
            partition.ebr_lba = 0;
        table->partitions[count++] = partition;
    }
    table->count = count;
}

bool platter_table_resize(platter_table *table, uint32_t number, uint64_t sector_count,
                          platter_error *error)
{
    platter_partition *partition = need(table, number, error);
    if (partition == NULL)
        return false;
    const platter_partition before = *partition;
    partition->chs_stored &= sector_count == partition->sector_count;
    partition->sector_count = sector_count;
    if (platter_partition_check(table, partition, error) &&
        (!platter_partition_is_extended(partition) || chain_is_sound(table, error))) {
        table->chain_edited |= partition->logical || platter_partition_is_extended(partition);
        return true;
    }
    *partition = before;
    return false;
}

bool platter_table_set_type(platter_table *table, uint32_t number, platter_type type,
                            platter_error *error)
{
    platter_partition *partition = need(table, number, error);
    if (partition == NULL)
        return false;
    platter_partition changed = *partition;
    changed.type = type;
    /* One way would orphan the logicals; the other would write an EBR over a boot sector. */
    if (platter_partition_is_extended(&changed) != platter_partition_is_extended(partition))
        return platter_fail(
            error,
            _("a partition cannot become or cease to be an extended one; delete it and make a new one"));
    if (!check_type(table, &changed, error))
        return false;
    *partition = changed;
    return true;
}

void platter_table_set_bootable(platter_table *table, uint32_t number, bool bootable)
{
    for (size_t i = 0; i < table->count; i++) {
        platter_partition *partition = &table->partitions[i];
        if (partition->number == number)
            partition->bootable = bootable;
        else if (bootable && table->kind == PLATTER_TABLE_MBR)
            partition->bootable = false;
    }
}

bool platter_table_set_name(platter_table *table, uint32_t number, const char *name,
                            platter_error *error)
{
    platter_partition *partition = need(table, number, error);
    uint16_t units[PLATTER_GPT_NAME_UNITS] = {0};
    size_t count;
    if (partition == NULL)
        return false;
    if (table->kind != PLATTER_TABLE_GPT)
        return platter_fail(error,
                            _("only a GPT gives partitions names; 'platter label' names a volume"));
    if (!platter_text_to_utf16(name, units, COUNT_OF(units), &count))
        return platter_fail(error, _("a partition name is at most %d characters of valid UTF-8"),
                            PLATTER_GPT_NAME_UNITS);
    memcpy(partition->name, units, sizeof units);
    return true;
}

bool platter_table_set_uuid(platter_table *table, uint32_t number, platter_guid uuid,
                            platter_error *error)
{
    platter_partition *partition = need(table, number, error);
    for (const platter_partition *other = table->partitions;
         partition != NULL && other < table->partitions + table->count; other++)
        if (other != partition && memcmp(&other->uuid, &uuid, sizeof uuid) == 0)
            return platter_fail(error, _("partition %u has this uuid already"), other->number);
    if (partition != NULL)
        partition->uuid = uuid;
    return partition != NULL;
}

static int compare_places(const void *left, const void *right)
{
    const platter_partition *a = left, *b = right;
    return a->logical != b->logical ? a->logical - b->logical
                                    : compare_numbers(a->start_lba, b->start_lba);
}

bool platter_table_is_sorted(const platter_table *table)
{
    for (size_t i = 1; i < table->count; i++)
        if (compare_places(&table->partitions[i - 1], &table->partitions[i]) > 0)
            return false;
    return true;
}

bool platter_table_sort(platter_table *table, platter_error *error)
{
    platter_table draft = *table;
    platter_list_sort(draft.partitions, draft.count, sizeof *draft.partitions, compare_places);
    uint32_t next[2] = {1, FIRST_LOGICAL};
    bool chain_changed = false;
    for (size_t i = 0; i < draft.count; i++) {
        platter_partition *partition = &draft.partitions[i];
        chain_changed |= partition->logical && partition->number != next[1];
        partition->number = next[partition->logical]++;
    }
    if (chain_changed)
        release_ebrs(&draft);
    if (chain_changed && !chain_is_sound(&draft, error))
        return false;
    *table = draft;
    return true;
}
