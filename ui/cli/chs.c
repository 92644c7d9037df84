/* platter chs */
#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/report.h"
#include "cli/target.h"

static bool translate(const platter_settings *settings, platter_geometry *geometry,
                      platter_error *error)
{
    *geometry = settings->geometry;
    if (settings->translate &&
        !platter_geometry_translate(settings->geometry, settings->translation, geometry, error))
        return false;
    const uint64_t lost =
        platter_geometry_capacity(settings->geometry) - platter_geometry_capacity(*geometry);
    if (geometry->heads == 256)
        cli_tell(
            _("platter: warning: %s"),
            _("DOS and Windows 9x fail on 256 heads; the rechs and lba translations avoid that"));
    if (lost != 0)
        cli_tell(P_("platter: this translation loses %ju sector (%s)",
                    "platter: this translation loses %ju sectors (%s)", lost),
                 lost, platter_size_format(lost * 512).text);
    return true;
}

static void report(platter_geometry geometry, bool has_address, platter_chs address, uint64_t lba)
{
    json out = {0};
    json_open(&out, NULL, '{');
    cli_report_geometry(&out, "geometry", geometry, NULL);
    if (has_address) {
        json_number(&out, "lba", lba);
        json_number(&out, "cylinder", address.cylinder);
        json_number(&out, "head", address.head);
        json_number(&out, "sector", address.sector);
    }
    json_close(&out, '}');
}

static int run(const cli_call *call)
{
    platter_settings settings;
    platter_error error;
    platter_geometry geometry;
    platter_chs address = {0};
    uint64_t lba = 0;
    const char *text = call->argument_count > 0 ? call->arguments[0] : NULL;
    const bool is_lba = text != NULL && platter_number_parse(text, 10, INT64_MAX, &lba);
    bool ok = cli_read_settings(call, &settings, &error) &&
              (text == NULL || is_lba || platter_chs_parse(text, &address, &error));
    if (ok &&
        (settings.geometry.heads == 0 || (settings.geometry.cylinders == 0 && settings.translate)))
        ok = platter_fail(&error, _("%s needs %s"), "chs", "--geometry C/H/S");
    if (!ok)
        return cli_misuse("chs", &error);
    if (!translate(&settings, &geometry, &error))
        return cli_fail(NULL, &error);
    if (is_lba)
        address = platter_chs_from_lba(geometry, lba);
    if (text != NULL && !platter_chs_to_lba(geometry, address, &lba, &error))
        return cli_fail(text, &error);
    if (cli_has(call, OPT_JSON))
        report(geometry, text != NULL, address, lba);
    else
        puts(text == NULL ? platter_geometry_format(geometry).text
             : is_lba     ? platter_chs_format(address).text
                          : platter_word_format("%ju", lba).text);
    return EXIT_DONE;
}

const cli_command cli_chs = {"chs",
                             "[LBA | C/H/S]",
                             0,
                             1,
                             N_("Convert an address, or translate a geometry"),
                             "platter chs --geometry 80/2/18 15/1/7",
                             CLI_OPTIONS(CLI_GEOMETRY, OPT_JSON),
                             run};
