/* platter retranslate */
#include "base/common.h"
#include "cli/target.h"

static bool retranslate(cli_target *target)
{
    const platter_survey *survey = target->survey;
    if (survey->table.kind == PLATTER_TABLE_NONE && survey->whole.sector_bytes == 0)
        return platter_fail(
            &target->error,
            _("the disk has neither a table nor a boot sector that holds a geometry"));
    if (survey->table.chain_broken)
        return platter_fail(&target->error, "%s", survey->damage.lines.items[0].text);
    platter_draft_set_retranslate(&target->draft);
    return cli_target_commit_draft(target);
}

static int run(const cli_call *call)
{
    cli_target target;
    if (!cli_target_init(&target, call) ||
        (!cli_has(call, OPT_GEOMETRY) && !cli_has(call, OPT_TRANSLATION) &&
         !platter_fail(&target.error, _("retranslate needs --geometry, --translation or both"))))
        return cli_target_misuse(&target);
    return cli_target_finish(&target, cli_target_open(&target, CLI_WRITE) && retranslate(&target));
}

const cli_command cli_retranslate = {"retranslate",
                                     "DISK",
                                     1,
                                     1,
                                     N_("Rewrite every CHS field and BPB for another BIOS"),
                                     "platter retranslate dos.img --geometry 16/63",
                                     CLI_OPTIONS(CLI_GEOMETRY, OPT_SECTOR_SIZE, CLI_WRITING),
                                     run};
