#include "cli/report.h"

#include "base/common.h"
#include "platter/table/type.h"

static void report_layout(json *out, const platter_volume *volume)
{
    const platter_layout *layout = &volume->layout;
    json_number(out, "cluster_sectors", layout->cluster_sectors);
    json_number(out, "clusters", layout->cluster_count);
    json_number(out, "reserved_sectors", layout->reserved_sectors);
    json_number(out, "fats", layout->fat_count);
    json_number(out, "fat_sectors", layout->fat_sectors);
    json_number(out, "root_entries", layout->root_entries);
    json_number(out, "data_start", layout->data_sector);
}

void cli_report_volume(json *out, const platter_volume *volume)
{
    if (volume->type[0] == '\0') {
        json_text(out, "volume", NULL);
        return;
    }
    json_open(out, "volume", '{');
    json_text(out, "fs", volume->type);
    json_text(out, "label", volume->label);
    json_text(out, "uuid", volume->uuid);
    if (volume->rival_type[0] != '\0') {
        json_open(out, "also", '{');
        json_text(out, "fs", volume->rival_type);
        json_text(out, "label", volume->rival_label);
        json_close(out, '}');
    }
    if (volume->fault[0] != '\0')
        json_text(out, "fault", volume->fault);
    if (volume->size_bytes != 0)
        json_number(out, "size_bytes", volume->size_bytes);
    if (volume->usage_known) {
        json_number(out, "used_bytes", volume->used_bytes);
        json_number(out, "free_bytes", volume->capacity_bytes - volume->used_bytes);
    }
    if (volume->sector_bytes != 0) {
        json_number(out, "sector_bytes", volume->sector_bytes);
        json_number(out, "hidden_sectors", volume->hidden_sectors);
    }
    if (volume->boot.has_geometry) {
        json_number(out, "heads", volume->geometry.heads);
        json_number(out, "track_sectors", volume->geometry.sectors);
    }
    if (platter_volume_has_files(volume))
        report_layout(out, volume);
    json_close(out, '}');
}

static void report_partition(json *out, const platter_table *table,
                             const platter_partition *partition, const platter_volume *volume)
{
    json_open(out, NULL, '{');
    json_number(out, "number", partition->number);
    json_number(out, "start", partition->start_lba);
    json_number(out, "end", platter_partition_last(partition));
    json_number(out, "sectors", partition->sector_count);
    json_number(out, "size_bytes", partition->sector_count * table->sector_bytes);
    json_text(out, "type", platter_type_format(partition->type).text);
    json_text(out, "type_name", platter_type_name(partition->type));
    json_flag(out, "bootable", partition->bootable);
    if (platter_table_ops_of(table->kind)->has_guids) {
        char name[3 * PLATTER_GPT_NAME_UNITS + 1], attributes[PLATTER_ATTRIBUTES_BYTES];
        platter_text_from_utf16(partition->name, PLATTER_GPT_NAME_UNITS, name);
        platter_attributes_format(partition, attributes);
        json_text(out, "name", name);
        json_text(out, "uuid", platter_guid_format(partition->uuid).text);
        json_text(out, "attributes", attributes);
    } else {
        json_text(out, "role",
                  partition->logical                         ? "logical"
                  : platter_partition_is_extended(partition) ? "extended"
                                                             : "primary");
        json_text(out, "chs_start", platter_chs_format(platter_chs_unpack(partition->chs[0])).text);
        json_text(out, "chs_end", platter_chs_format(platter_chs_unpack(partition->chs[1])).text);
    }
    cli_report_volume(out, volume);
    json_close(out, '}');
}

void cli_report_geometry(json *out, const char *key, platter_geometry geometry, const char *source)
{
    json_open(out, key, '{');
    json_number(out, "cylinders", geometry.cylinders);
    json_number(out, "heads", geometry.heads);
    json_number(out, "sectors", geometry.sectors);
    if (source != NULL)
        json_text(out, "source", source);
    json_close(out, '}');
}

void cli_report_disk(json *out, const char *key, const platter_survey *survey)
{
    const platter_disk *disk = survey->disk;
    const platter_table *table = &survey->table;
    json_open(out, key, '{');
    json_text(out, "disk", disk->name);
    json_text(out, "model", disk->model);
    json_number(out, "size_bytes", disk->size_bytes);
    json_number(out, "sector_bytes", disk->sector_bytes);
    json_number(out, "sectors", table->disk_sectors);
    cli_report_geometry(out, "geometry", table->geometry,
                        platter_geometry_source_name(survey->geometry_source));
    if (disk->footer_bytes != 0)
        cli_report_geometry(out, "vhd",
                            (platter_geometry){disk->footer_geometry[0], disk->footer_geometry[1],
                                               disk->footer_geometry[2]},
                            NULL);
    json_text(out, "table",
              survey->foreign_table[0] != '\0' ? survey->foreign_table
                                               : platter_table_ops_of(table->kind)->name);
    json_text(out, "id", table->kind != PLATTER_TABLE_NONE ? platter_table_id(table).text : NULL);
    if (table->iso.size_bytes != 0) {
        json_open(out, "iso", '{');
        json_text(out, "label", table->iso.label);
        json_number(out, "size_bytes", table->iso.size_bytes);
        json_close(out, '}');
    }
    json_open(out, "partitions", '[');
    for (size_t i = 0; i < table->count; i++)
        report_partition(out, table, &table->partitions[i], &survey->volumes[i]);
    json_close(out, ']');
    platter_gap gaps[PLATTER_GAPS_MAX];
    json_open(out, "free", '[');
    for (size_t i = 0, count = platter_table_gaps(table, gaps); i < count; i++) {
        json_open(out, NULL, '{');
        json_number(out, "start", gaps[i].start_lba);
        json_number(out, "sectors", gaps[i].sector_count);
        json_flag(out, "logical", gaps[i].logical);
        json_close(out, '}');
    }
    json_close(out, ']');
    cli_report_volume(out, &survey->whole);
    json_notes(out, "warnings", &survey->damage, PLATTER_NOTE_WARNING);
    json_close(out, '}');
}

bool cli_report_change(cli_target *target, void (*more)(json *out, const void *context),
                       const void *context)
{
    const platter_notes *notes = &target->job.notes;
    const platter_survey *after = platter_job_result(&target->job, &target->error);
    json out = {0};
    if (after == NULL)
        return false;
    json_open(&out, NULL, '{');
    json_flag(&out, "dry_run", target->job.dry_run);
    json_notes(&out, "actions", notes, PLATTER_NOTE_ACTION);
    json_notes(&out, "reasons", notes, PLATTER_NOTE_DETAIL);
    json_notes(&out, "destroys", notes, PLATTER_NOTE_LOSS);
    json_notes(&out, "warnings", notes, PLATTER_NOTE_WARNING);
    if (cli_has(target->call, OPT_MAKE_ROOM))
        json_number(&out, "copied_bytes", target->job.copied_bytes);
    if (more != NULL)
        more(&out, context);
    cli_report_disk(&out, "result", after);
    json_close(&out, '}');
    return true;
}
