/* Checking the table by itself. */
#include "base/bytes.h"
#include "base/common.h"
#include "platter/table/type.h"
#include "survey/check/parts.h"
#include "survey/lost.h"

static bool entry_agrees(const platter_partition *partition, platter_geometry geometry)
{
    return platter_chs_agrees(geometry, partition->start_lba, partition->chs[0]) &&
           platter_chs_agrees(geometry, platter_partition_last(partition), partition->chs[1]);
}

/* Some tools write the overflow tuple, or zeros, in every field. */
static bool is_omitted(const uint8_t field[3])
{
    return all_zero(field, 3) || (field[0] >= 0xFE && field[1] == 0xFF && field[2] == 0xFF);
}

static bool entry_is_excused(const platter_partition *partition, platter_geometry geometry)
{
    return (is_omitted(partition->chs[0]) ||
            platter_chs_agrees(geometry, partition->start_lba, partition->chs[0])) &&
           (is_omitted(partition->chs[1]) ||
            platter_chs_agrees(geometry, platter_partition_last(partition), partition->chs[1]));
}

bool platter_table_agrees(const platter_table *table, platter_geometry geometry)
{
    for (size_t i = 0; i < table->count; i++)
        if (!entry_is_excused(&table->partitions[i], geometry))
            return false;
    return true;
}

static void check_chs_fields(examination *state, platter_partition *partition)
{
    const platter_geometry geometry = state->table.geometry;
    if (entry_agrees(partition, geometry))
        return;
    platter_chs_sample samples[2] = {{.lba = partition->start_lba},
                                     {.lba = platter_partition_last(partition)}};
    platter_geometry other;
    for (size_t end = 0; end < 2; end++)
        memcpy(samples[end].field, partition->chs[end], 3);
    const platter_word start = platter_chs_format(platter_chs_unpack(partition->chs[0])),
                       end = platter_chs_format(platter_chs_unpack(partition->chs[1]));
    if (entry_is_excused(partition, geometry))
        platter_findings_add(state->findings, PLATTER_FINDING_CHS_OMITTED, true,
                             _("its CHS fields, %s to %s, are placeholders"), start.text, end.text);
    else if (platter_geometry_infer(samples, 2, NULL, 0, &other) && entry_agrees(partition, other))
        platter_findings_add(
            state->findings, PLATTER_FINDING_CHS_FIELDS, true,
            _("its CHS fields, %s to %s, disagree with its LBA under the geometry %u/%u; they would agree under %u/%u"),
            start.text, end.text, geometry.heads, geometry.sectors, other.heads, other.sectors);
    else
        platter_findings_add(
            state->findings, PLATTER_FINDING_CHS_FIELDS, true,
            _("its CHS fields, %s to %s, disagree with its LBA under any geometry"), start.text,
            end.text);
    partition->chs_stored = false;
    state->table_changed = true;
}

static void check_link(examination *state, platter_partition *logical)
{
    platter_partition link = {.start_lba = logical->ebr_lba, .sector_count = logical->link_sectors};
    memcpy(link.chs, logical->link_chs, sizeof link.chs);
    if (link.sector_count == 0 || !logical->chs_stored ||
        entry_is_excused(&link, state->table.geometry))
        return;
    platter_findings_add(state->findings, PLATTER_FINDING_CHS_FIELDS, true,
                         _("the CHS fields of the link to its EBR disagree with their LBA"));
    logical->chs_stored = false;
    state->table_changed = true;
}

static void check_chs_type(examination *state, platter_partition *partition)
{
    const uint8_t code = partition->type.code;
    if (!platter_partition_beyond_chs(&state->table, partition))
        return;
    const char *problem = _("its type, %02x, is for CHS, and it ends beyond cylinder 1023");
    /* Linux's tools make every extended partition 05. */
    if (code == PLATTER_TYPE_EXTENDED)
        platter_findings_add(state->findings, PLATTER_FINDING_CHS_EXTENDED, false, problem, code);
    if (platter_type_for_lba(code) == code)
        return;
    platter_findings_add(state->findings, PLATTER_FINDING_CHS_TYPE, true, problem, code);
    partition->type.code = platter_type_for_lba(code);
    state->table_changed = true;
}

static size_t check_places(examination *state)
{
    const platter_table *table = &state->survey->table;
    size_t faults = 0;
    for (const platter_partition *partition = table->partitions;
         partition < table->partitions + table->count; partition++) {
        platter_error fault;
        if (platter_partition_check(table, partition, &fault))
            continue;
        platter_findings_add(state->findings,
                             platter_partition_last(partition) > table->last_lba
                                 ? PLATTER_FINDING_PAST_END
                                 : PLATTER_FINDING_OVERLAP,
                             false, "%s", fault.message);
        faults++;
    }
    return faults;
}

static void check_structure(examination *state)
{
    const platter_survey *survey = state->survey;
    const bool mendable = platter_table_ops_of(state->table.kind)->has_backup;
    /* The reader's notes on the table itself come before those on misplaced partitions. */
    const size_t misplaced = check_places(state),
                 structural = survey->table_faults - MIN(survey->table_faults, misplaced);
    state->table_unsound = misplaced > 0 || (!mendable && structural > 0);
    state->table_changed = structural > 0;
    for (size_t i = 0; i < structural; i++)
        platter_findings_add(state->findings,
                             mendable ? PLATTER_FINDING_GPT_DAMAGE : PLATTER_FINDING_TABLE_DAMAGE,
                             mendable, "%s", survey->damage.lines.items[i].text);
}

static void check_signatures(examination *state)
{
    const platter_signatures *found = &state->survey->signatures;
    for (size_t i = 0; i < found->count; i++) {
        const char *type = found->items[i].type;
        /* A CD image with a table is made so on purpose. */
        const bool expected = platter_table_replaces(&state->table, &state->table, type) ||
                              strcmp(type, "iso9660") == 0;
        if (!expected && (i == 0 || strcmp(type, found->items[i - 1].type) != 0))
            platter_findings_add(state->findings, PLATTER_FINDING_SIGNATURE, false,
                                 _("a leftover %s signature lies at byte %ju"), type,
                                 found->items[i].magic_offset);
    }
}

void platter_check_table(examination *state)
{
    platter_table *table = &state->table;

    if (state->survey->foreign_table[0] != '\0')
        platter_findings_add(state->findings, PLATTER_FINDING_FOREIGN_TABLE, false,
                             _("the disk has a %s table, which platter does not read"),
                             state->survey->foreign_table);
    if (platter_survey_is_blank(state->survey) &&
        platter_table_lacks_signature(state->survey->disk))
        platter_findings_add(
            state->findings, PLATTER_FINDING_FOREIGN_TABLE, false,
            _("the first sector has partition entries but not the signature 55 AA, so no system reads them"));
    if (platter_survey_has_traces(state->survey))
        platter_findings_add(state->findings, PLATTER_FINDING_LOST_VOLUME, false, "%s",
                             platter_traces_hint());
    if (table->kind == PLATTER_TABLE_NONE)
        return;
    check_structure(state);
    if (table->iso.size_bytes != 0) {
        platter_findings_withhold(state->findings, 0, _("write the ISO again"));
        platter_findings_add(state->findings, PLATTER_FINDING_HYBRID_ISO, false,
                             _("the table is that of the %s"), platter_iso_title(&table->iso).text);
        state->table_changed = false;
        return;
    }
    check_signatures(state);
    if (!platter_table_ops_of(table->kind)->has_chs)
        return;
    size_t active = 0;
    for (size_t i = 0; i < table->count; i++)
        active += table->partitions[i].bootable && !table->partitions[i].logical;
    if (active > 1)
        platter_findings_add(state->findings, PLATTER_FINDING_SEVERAL_ACTIVE, false,
                             _("%zu partitions are active, and only one may be"), active);
    for (size_t i = 0; i < table->count; i++) {
        if (table->partitions[i].type.code == PLATTER_TYPE_PROTECTIVE)
            continue;
        platter_findings_start(state->findings, table->partitions[i].number);
        check_chs_fields(state, &table->partitions[i]);
        check_link(state, &table->partitions[i]);
        check_chs_type(state, &table->partitions[i]);
    }
}
