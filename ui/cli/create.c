/* platter create */
#include "base/common.h"
#include "cli/target.h"

static bool read_size(cli_target *target, platter_request *request)
{
    const char *text = target->call->values[OPT_SIZE];
    request->fits_contents = text != NULL && platter_text_same(text, "auto");
    if (request->fits_contents)
        return request->creation.recipe.from != NULL ||
               platter_fail(&target->error, _("--size auto fits the contents, so it needs --from"));
    return text == NULL ||
           (platter_size_parse(text, MAX(target->job.opening.sector_bytes, PLATTER_SECTOR_MIN), 0,
                               &request->image_bytes, &target->error) &&
            (request->image_bytes != 0 ||
             platter_fail(&target->error, _("the size must not be 0"))));
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_request request = {.verb = PLATTER_DO_CREATE};
    if (!cli_target_init(&target, call) ||
        !cli_read_creation(call, &target.job.settings, &request.creation, &target.error) ||
        !read_size(&target, &request))
        return cli_target_misuse(&target);
    return cli_target_run(&target, &request);
}

const cli_command cli_create = {
    "create",
    "DISK",
    1,
    1,
    N_("Make a table and a volume in one step; --size auto fits --from"),
    "platter create card.img --size 2G --label BOOT",
    CLI_OPTIONS(OPT_SIZE, OPT_TABLE, OPT_FS, OPT_LABEL, OPT_OEM, OPT_PRESET, OPT_FROM, OPT_EXCLUDE,
                OPT_BOOTABLE, OPT_DOS, OPT_MBR_CODE, CLI_BOOT, CLI_GEOMETRY, OPT_ALIGN,
                OPT_SECTOR_SIZE, OPT_CODEPAGE, CLI_WRITING),
    run};
