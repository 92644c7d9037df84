/* Putting the difference between two tables into words. */
#include "base/common.h"
#include "draft/draft.h"
#include "platter/table/type.h"

static void describe_partition(const platter_table *table, const platter_partition *old,
                               const platter_partition *now, platter_change *change)
{
    platter_notes *notes = &change->notes;
    const platter_word size = platter_size_format(now->sector_count * table->sector_bytes);
    const platter_partition blank = *now;
    const bool moved =
        old == NULL || old->start_lba != now->start_lba || old->sector_count != now->sector_count;
    change->moves_partitions |= moved || old->number != now->number;
    if (old == NULL) {
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Add partition %u: %s at sector %ju, %s"),
                          now->number, size.text, now->start_lba,
                          platter_type_title(now->type).text);
    } else if (old->start_lba != now->start_lba && !platter_partition_is_extended(now)) {
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Move partition %u from sector %ju to %ju"),
                          now->number, old->start_lba, now->start_lba);
    } else if (moved) {
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Resize partition %u to %s"), now->number,
                          size.text);
    }
    if (old != NULL ? old->bootable != now->bootable : now->bootable)
        platter_notes_add(notes, PLATTER_NOTE_ACTION,
                          now->bootable ? _("Mark partition %u bootable")
                                        : _("Clear the bootable flag of partition %u"),
                          now->number);
    old = old != NULL ? old : &blank;
    if (old->number != now->number)
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Renumber partition %u as %u"), old->number,
                          now->number);
    if (!platter_type_equal(old->type, now->type))
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Set the type of partition %u to %s"),
                          now->number, platter_type_title(now->type).text);
    if (memcmp(old->name, now->name, sizeof old->name) != 0 || old->attributes != now->attributes ||
        memcmp(&old->uuid, &now->uuid, sizeof old->uuid) != 0)
        platter_notes_add(notes, PLATTER_NOTE_ACTION,
                          _("Change the name, GUID or attributes of partition %u"), now->number);
}

bool platter_draft_describe_table(const platter_draft *draft, const platter_survey *survey,
                                  platter_change *change)
{
    const platter_table *table = &draft->table, *old = &survey->table;
    platter_notes *notes = &change->notes;
    const size_t before = notes->lines.count;
    change->moves_partitions |= table->is_new;
    if (table->is_new && table->kind != PLATTER_TABLE_NONE)
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Write a new table: %s"),
                          platter_table_title(table, "").text);
    for (size_t i = 0; i < old->count && !table->is_new; i++) {
        if (platter_table_find_tag(table, old->partitions[i].tag) != NULL)
            continue;
        change->moves_partitions = true;
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Delete partition %u"),
                          old->partitions[i].number);
    }
    for (size_t i = 0; i < table->count; i++)
        describe_partition(
            table, table->is_new ? NULL : platter_table_find_tag(old, table->partitions[i].tag),
            &table->partitions[i], change);
    if (draft->retranslate && platter_table_ops_of(table->kind)->has_chs && !table->is_new)
        platter_notes_add(notes, PLATTER_NOTE_ACTION, _("Rewrite the table's CHS fields for %s"),
                          platter_geometry_format(table->geometry).text);
    if (table->gpt.needs_rewrite && (draft->mend_table || notes->lines.count > before))
        platter_notes_add(notes, PLATTER_NOTE_ACTION,
                          _("Mend the GPT, with its backup at the end of the disk"));
    if (notes->lines.count == before)
        return false;
    platter_table_warn_of_limits(table, notes);
    return true;
}
