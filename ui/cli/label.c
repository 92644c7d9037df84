/* platter label */
#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"

static bool print_label(cli_target *target)
{
    platter_place place;
    if (!platter_survey_choose(target->job.survey, target->partition, &place, &target->error))
        return false;
    if (place.volume->fault[0] != '\0')
        return platter_fail(&target->error, "%s", place.volume->fault);
    if (place.volume->type[0] == '\0')
        return platter_fail(&target->error,
                            _("%s has no file system; make one with 'platter mkfs'"),
                            platter_place_name(place.partition).text);
    if (cli_has(target->call, OPT_JSON)) {
        json out = {0};
        json_open(&out, NULL, '{');
        json_text(&out, "label", place.volume->label);
        json_close(&out, '}');
    } else {
        cli_print("%s", place.volume->label);
    }
    return true;
}

static int run(const cli_call *call)
{
    return call->argument_count == 1
               ? cli_read_disk(call, print_label)
               : cli_change_files(call,
                                  &(platter_request){PLATTER_DO_LABEL, .to = call->arguments[1]});
}

const cli_command cli_label = {"label",
                               "DISK [NEW]",
                               1,
                               2,
                               N_("Print or set a volume's label; an empty NEW removes it"),
                               "platter label card.img PHOTOS",
                               CLI_OPTIONS(CLI_FILES, CLI_WRITING),
                               run};
