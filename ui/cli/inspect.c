/* platter inspect */
#include "platter/survey/inspect.h"

#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"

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
    cli_tell_warnings(target->name, &target->survey->damage, 0);
    const bool ok =
        target->call->argument_count == 1
            ? platter_inspect_disk(target->survey, target->partition, &target->settings,
                                   &inspection, &target->error)
            : platter_survey_choose(target->survey, target->partition, &place, &target->error) &&
                  platter_inspect_file(target->survey, &place, target->call->arguments[1],
                                       &target->settings, &inspection, &target->error);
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

static int run(const cli_call *call)
{
    return cli_run_on_disk(call, CLI_READ, inspect);
}

const cli_command cli_inspect = {"inspect",
                                 "DISK [PATH]",
                                 1,
                                 2,
                                 N_("Show each field of each boot record, or where a file lies"),
                                 "platter inspect card.img /KERNEL.BIN",
                                 CLI_OPTIONS(CLI_FILES, CLI_GEOMETRY, OPT_JSON),
                                 run};
