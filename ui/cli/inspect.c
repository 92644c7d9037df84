/* platter inspect */
#include "platter/survey/inspect.h"

#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"
#include "platter/survey/map.h"

static void report_items(json *out, const platter_inspection *inspection, size_t first,
                         platter_item_kind kind)
{
    json_open(out, kind == PLATTER_ITEM_FIELD ? "fields" : "regions", '[');
    for (size_t i = first; i < inspection->items.count && inspection->items.items[i].kind == kind;
         i++) {
        const platter_item *item = &inspection->items.items[i];
        json_open(out, NULL, '{');
        json_text(out, "name", item->name);
        json_number(out, "offset", item->offset);
        json_number(out, "length", item->length);
        if (kind == PLATTER_ITEM_FIELD) {
            json_text(out, "bytes", item->hex);
        } else {
            json_number(out, "start", item->offset / inspection->sector_bytes);
            json_number(out, "sectors", item->length / inspection->sector_bytes);
        }
        json_text(out, "meaning", item->meaning);
        json_close(out, '}');
    }
    json_close(out, ']');
}

static void report(const platter_inspection *inspection)
{
    json out = {0};
    json_open(&out, NULL, '{');
    json_open(&out, "records", '[');
    for (size_t i = 0; i < inspection->items.count; i++) {
        if (inspection->items.items[i].kind != PLATTER_ITEM_HEADING)
            continue;
        json_open(&out, NULL, '{');
        json_text(&out, "title", inspection->items.items[i].name);
        json_number(&out, "offset", inspection->items.items[i].offset);
        report_items(&out, inspection, i + 1, PLATTER_ITEM_FIELD);
        report_items(&out, inspection, i + 1, PLATTER_ITEM_REGION);
        json_close(&out, '}');
    }
    json_close(&out, ']');
    json_close(&out, '}');
}

static bool inspect(cli_target *target)
{
    platter_inspection inspection = {0};
    platter_notes lines = {0};
    platter_place place;
    cli_tell_warnings(target->job.name, &target->job.survey->damage, 0);
    const bool ok =
        target->call->argument_count == 1
            ? platter_inspect_disk(target->job.survey, target->partition, &target->job.settings,
                                   &inspection, &target->error)
            : platter_survey_choose(target->job.survey, target->partition, &place,
                                    &target->error) &&
                  platter_inspect_file(target->job.survey, &place, target->call->arguments[1],
                                       &target->job.settings, &inspection, &target->error);
    if (ok && cli_has(target->call, OPT_JSON))
        report(&inspection);
    else if (ok)
        platter_inspection_lines(&inspection, &lines);
    for (size_t i = 0; i < lines.lines.count; i++)
        cli_print("%s", lines.lines.items[i].text);
    platter_notes_free(&lines);
    platter_inspection_free(&inspection);
    return ok;
}

static void print_stretch(cli_target *target, json *out, platter_span stretch, platter_use use)
{
    const uint32_t unit = target->job.disk->sector_bytes;
    if (cli_has(target->call, OPT_JSON)) {
        json_open(out, NULL, '{');
        json_number(out, "offset", stretch.start);
        json_number(out, "length", stretch.end - stretch.start);
        json_text(out, "use", platter_use_name(use));
        json_close(out, '}');
        return;
    }
    cli_print_cell(platter_word_format("%ju", stretch.start / unit).text, 12);
    cli_print_cell(platter_word_format("%ju", (stretch.end - 1) / unit).text, 12);
    cli_print_cell(platter_size_format(stretch.end - stretch.start).text, 12);
    cli_print("  %s", platter_use_text(use));
}

static bool print_map(cli_target *target)
{
    const bool as_json = cli_has(target->call, OPT_JSON);
    platter_place place = {.region = {target->job.disk, 0, target->job.disk->size_bytes}};
    json out = {0};
    platter_map *map =
        target->partition == 0 ||
                platter_survey_choose(target->job.survey, target->partition, &place, &target->error)
            ? platter_map_open(target->job.survey, &target->error)
            : NULL;
    if (map == NULL)
        return false;
    if (as_json) {
        json_open(&out, NULL, '{');
        json_open(&out, "map", '[');
    } else {
        cli_print_cell(_("Start"), 12);
        cli_print_cell(_("End"), 12);
        cli_print_cell(_("Size"), 12);
        putchar('\n');
    }
    const uint64_t limit = place.region.offset_bytes + place.region.size_bytes;
    for (uint64_t at = place.region.offset_bytes, end; at < limit; at = end) {
        const platter_use use = platter_map_at(map, at, &end);
        for (uint64_t further; end < limit && platter_map_at(map, end, &further) == use;)
            end = further;
        print_stretch(target, &out, (platter_span){at, MIN(end, limit)}, use);
    }
    if (as_json) {
        json_close(&out, ']');
        json_close(&out, '}');
    }
    cli_tell_warnings(target->job.name, platter_map_doubts(map), 0);
    platter_map_close(map);
    return true;
}

static int run(const cli_call *call)
{
    platter_error error;
    if (cli_has(call, OPT_MAP) && call->argument_count > 1) {
        platter_error_set(&error, _("'%s' is one argument too many"), call->arguments[1]);
        return cli_misuse(call->command->name, &error);
    }
    return cli_read_disk(call, cli_has(call, OPT_MAP) ? print_map : inspect);
}

const cli_command cli_inspect = {"inspect",
                                 "DISK [PATH]",
                                 1,
                                 2,
                                 N_("Show each field of each boot record, or where a file lies"),
                                 "platter inspect card.img /KERNEL.BIN",
                                 CLI_OPTIONS(OPT_MAP, CLI_FILES, CLI_GEOMETRY, OPT_JSON),
                                 run};
