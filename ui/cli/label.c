/* platter label */
#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"

static bool print_label(cli_target *target)
{
    platter_place place;
    if (!platter_survey_choose(target->survey, target->partition, &place, &target->error))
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

static bool set_label(cli_target *target, platter_files *files)
{
    const char *label = target->call->arguments[1];
    platter_notes_add(&target->change.notes, PLATTER_NOTE_ACTION, _("Set the label to \"%s\""),
                      label);
    return platter_files_set_label(files, label, &target->error) &&
           platter_files_finish(files, &target->error);
}

static int run(const cli_call *call)
{
    return call->argument_count == 1 ? cli_run_on_disk(call, CLI_READ, print_label)
                                     : cli_run_on_files(call, CLI_WRITE, set_label);
}

const cli_command cli_label = {"label",
                               "DISK [NEW]",
                               1,
                               2,
                               N_("Print or set a volume's label; an empty NEW removes it"),
                               "platter label card.img PHOTOS",
                               CLI_OPTIONS(CLI_FILES, CLI_WRITING),
                               run};
