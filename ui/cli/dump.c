/* platter dump */
#include "base/common.h"
#include "cli/output.h"
#include "cli/report.h"
#include "platter/table/script.h"

static bool dump(cli_target *target)
{
    const platter_survey *survey = target->job.survey;
    cli_tell_warnings(target->job.name, &survey->damage, 0);
    if (survey->foreign_table[0] != '\0')
        return platter_fail(&target->error,
                            _("the disk has a %s table, which platter does not read"),
                            survey->foreign_table);
    if (survey->table.kind == PLATTER_TABLE_NONE)
        return platter_fail(&target->error, _("the disk has no partition table"));
    if (cli_has(target->call, OPT_JSON))
        cli_report_disk(&(json){0}, NULL, survey);
    else
        platter_script_dump(&survey->table, target->job.name, stdout);
    return true;
}

static int run(const cli_call *call)
{
    return cli_read_disk(call, dump);
}

const cli_command cli_dump = {"dump",
                              "DISK",
                              1,
                              1,
                              N_("Print the table as an sfdisk script"),
                              "platter dump card.img > card.sfdisk",
                              CLI_OPTIONS(OPT_SECTOR_SIZE, OPT_JSON),
                              run};
