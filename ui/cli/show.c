/* platter show */
#include "base/common.h"
#include "cli/output.h"
#include "cli/report.h"
#include "platter/disk/machine.h"
#include "platter/table/type.h"

const char *cli_system_root(void)
{
    const char *root = getenv("PLATTER_SYSROOT");
    return root != NULL ? root : "";
}

static void report_drives(const platter_drives *drives)
{
    json out = {0};
    json_open(&out, NULL, '{');
    json_open(&out, "disks", '[');
    for (size_t i = 0; i < drives->count; i++) {
        const platter_drive *drive = &drives->items[i];
        json_open(&out, NULL, '{');
        json_text(&out, "disk", drive->path);
        json_text(&out, "model", drive->model);
        json_number(&out, "size_bytes", drive->size_bytes);
        json_flag(&out, "removable", drive->removable);
        json_flag(&out, "read_only", drive->read_only);
        json_text(&out, "in_use", drive->user[0] != '\0' ? drive->user : NULL);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    json_close(&out, '}');
}

static int show_machine(const cli_call *call)
{
    platter_drives drives = {0};
    platter_error error;
    const bool ok = platter_machine_list(cli_system_root(), &drives, &error),
               as_json = cli_has(call, OPT_JSON);
    if (ok && as_json)
        report_drives(&drives);
    if (ok && !as_json && drives.count == 0)
        cli_print(_("No disks were found."));
    for (size_t i = 0; ok && !as_json && i < drives.count; i++) {
        const platter_drive *drive = &drives.items[i];
        cli_print_cell(drive->path, -14);
        cli_print_cell(platter_size_format(drive->size_bytes).text, 11);
        fputs("  ", stdout);
        cli_print_cell(drive->removable ? _("removable") : _("fixed"), -11);
        if (drive->user[0] != '\0')
            cli_print(_("%s (in use: %s)"), drive->model, drive->user);
        else
            cli_print("%s", drive->model);
    }
    free(drives.items);
    return ok ? EXIT_DONE : cli_fail(NULL, &error);
}

static void print_row(const char *number, const char *boot, const char *start, const char *end,
                      const char *size, const char *type, const char *volume)
{
    cli_print_cell(number, 4);
    cli_print_cell(boot, 5);
    cli_print_cell(start, 11);
    cli_print_cell(end, 11);
    cli_print_cell(size, 11);
    fputs(*type != '\0' ? "  " : "", stdout);
    cli_print_cell(type, *volume != '\0' ? -19 : 0);
    cli_print("%s%s", *volume != '\0' ? " " : "", volume);
}

static void print_span(const platter_table *table, const char *number, bool bootable,
                       uint64_t start_lba, uint64_t sectors, const char *type, const char *volume)
{
    print_row(number, bootable ? "*" : "", platter_word_format("%ju", start_lba).text,
              platter_word_format("%ju", start_lba + sectors - 1).text,
              platter_size_format(sectors * table->sector_bytes).text, type, volume);
}

static void print_volume(const char *heading, const platter_volume *volume)
{
    cli_print("%s%s", heading, platter_volume_summary(volume).text);
    if (volume->usage_known)
        cli_print(_("%*s%s used, %s free"), (int)strlen(heading), "",
                  platter_size_format(volume->used_bytes).text,
                  platter_size_format(volume->capacity_bytes - volume->used_bytes).text);
}

static void print_table(const platter_survey *survey)
{
    const platter_table *table = &survey->table;
    platter_gap gaps[PLATTER_GAPS_MAX];
    print_row("#", _("Boot"), _("Start"), _("End"), _("Size"), _("Type"), _("Volume"));
    for (size_t i = 0; i < table->count; i++) {
        const platter_partition *partition = &table->partitions[i];
        print_span(table, platter_word_format("%u", partition->number).text, partition->bootable,
                   partition->start_lba, partition->sector_count,
                   platter_type_title(partition->type).text,
                   platter_volume_name(&survey->volumes[i]).text);
    }
    for (size_t i = 0, count = platter_table_gaps(table, gaps); i < count; i++)
        if (gaps[i].sector_count >= platter_table_grain(table))
            print_span(table, _("free"), false, gaps[i].start_lba, gaps[i].sector_count, "", "");
    for (size_t i = 0; i < table->count; i++) {
        const platter_word heading = platter_word_format("%4u  ", table->partitions[i].number);
        char name[3 * PLATTER_GPT_NAME_UNITS + 1];
        platter_text_from_utf16(table->partitions[i].name, PLATTER_GPT_NAME_UNITS, name);
        if (i == 0 && (*name != '\0' || survey->volumes[i].type[0] != '\0'))
            putchar('\n');
        if (*name != '\0')
            cli_print(_("%sName: %s"), heading.text, name);
        if (survey->volumes[i].type[0] != '\0')
            print_volume(heading.text, &survey->volumes[i]);
    }
}

static bool show_disk(cli_target *target)
{
    const platter_survey *survey = target->job.survey;
    const platter_table *table = &survey->table;
    const bool has_traces = platter_survey_has_traces(survey);
    if (has_traces)
        platter_notes_add(&target->job.real->damage, PLATTER_NOTE_WARNING, "%s",
                          platter_traces_hint());
    cli_tell_warnings(target->job.name, &survey->damage, 0);
    if (cli_has(target->call, OPT_JSON)) {
        cli_report_disk(&(json){0}, NULL, survey);
        return true;
    }
    cli_print(_("%s: %ju sectors of %u bytes, %s"), platter_disk_title(target->job.disk).text,
              table->disk_sectors, table->sector_bytes,
              platter_table_title(table, survey->foreign_table).text);
    cli_print(_("Geometry %s (%s)"), platter_geometry_format(table->geometry).text,
              platter_geometry_source_text(survey->geometry_source));
    if (table->iso.size_bytes != 0)
        cli_print(_("The table is that of the %s"), platter_iso_title(&table->iso).text);
    if (target->job.disk->footer_bytes != 0)
        cli_print(_("Fixed VHD, with the geometry %u/%u/%u"), target->job.disk->footer_geometry[0],
                  target->job.disk->footer_geometry[1], target->job.disk->footer_geometry[2]);
    if (survey->is_dynamic)
        cli_print(_(
            "It is a Windows dynamic disk, whose volumes are in a database that platter does not read."));
    for (size_t i = 0; i < table->count; i++)
        if (survey->volumes[i].hibernated_os != NULL)
            cli_print(_("%s is hibernated in %s"), survey->volumes[i].hibernated_os,
                      platter_place_name(&table->partitions[i]).text);
    putchar('\n');
    if (table->kind != PLATTER_TABLE_NONE) {
        print_table(survey);
    } else if (survey->whole.type[0] != '\0') {
        cli_print(_("The whole disk is one volume: %s"), platter_volume_name(&survey->whole).text);
        print_volume("", &survey->whole);
    } else if (survey->foreign_table[0] != '\0') {
        cli_print(_("The disk is not blank, but platter does not read this kind of table."));
    } else if (!has_traces) {
        cli_print(_("Nothing is recognised on it. 'platter create' makes a table and a volume."));
    }
    return true;
}

static int run(const cli_call *call)
{
    return call->argument_count == 0 ? show_machine(call) : cli_read_disk(call, show_disk);
}

const cli_command cli_show = {"show",
                              "[DISK]",
                              0,
                              1,
                              N_("Show the table, geometry and volumes, or list the disks"),
                              "platter show card.img",
                              CLI_OPTIONS(CLI_GEOMETRY, OPT_SECTOR_SIZE, OPT_CODEPAGE, OPT_JSON),
                              run};
