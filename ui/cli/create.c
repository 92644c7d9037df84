/* platter create */
#include <sys/stat.h>

#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"
#include "platter/job/create.h"
#include "platter/source/archive.h"

/* Leaves 0 where the disk keeps its size, or where it is to fit the contents. */
static bool read_size(cli_target *target, const platter_creation *creation, bool fit,
                      uint64_t *size_bytes)
{
    const char *text = target->call->values[OPT_SIZE];
    const uint32_t sector_bytes = MAX(target->sector_bytes, PLATTER_SECTOR_MIN);
    struct stat status;
    *size_bytes = 0;
    if (fit && creation->recipe.from == NULL)
        return platter_fail(&target->error, _("--size auto fits the contents, so it needs --from"));
    if (fit && creation->floppy == NULL)
        return true;
    if (text != NULL && !fit)
        return platter_size_parse(text, sector_bytes, 0, size_bytes, &target->error) &&
               (*size_bytes != 0 || platter_fail(&target->error, _("the size must not be 0")));
    if (stat(target->name, &status) != 0 || !S_ISBLK(status.st_mode))
        *size_bytes =
            platter_geometry_capacity(creation->floppy != NULL ? creation->floppy->geometry
                                                               : target->settings.geometry) *
            sector_bytes;
    return true;
}

/* ext4 is filled by mke2fs, which reads the folder itself. */
static bool fit_contents(cli_target *target, platter_creation *creation, platter_source **source,
                         platter_notes *notes, uint64_t *size_bytes)
{
    if (platter_fs_row_of(creation->recipe.options.fs)->estimate == NULL) {
        creation->recipe.source = *source = platter_source_open(
            creation->recipe.from, target->name, target->settings.excludes, notes, &target->error);
        if (*source == NULL)
            return false;
    }
    return platter_creation_fit(creation, target->name,
                                MAX(target->sector_bytes, PLATTER_SECTOR_MIN), &target->settings,
                                size_bytes, &target->error);
}

static int run(const cli_call *call)
{
    cli_target target;
    platter_error *error = &target.error;
    platter_creation creation;
    const bool fit = cli_has(call, OPT_SIZE) && platter_text_same(call->values[OPT_SIZE], "auto");
    uint64_t size_bytes;
    if (!cli_target_init(&target, call) ||
        !cli_read_creation(call, &target.settings, &creation, error) ||
        !read_size(&target, &creation, fit, &size_bytes))
        return cli_target_misuse(&target);
    platter_source *source = NULL;
    platter_notes notes = {0};
    bool ok =
        cli_target_load_dos(&target, &creation.recipe.boot) &&
        (!fit || size_bytes != 0 || fit_contents(&target, &creation, &source, &notes, &size_bytes));
    cli_tell_warnings(target.name, &notes, 0);
    platter_notes_free(&notes);
    ok = ok && cli_target_open_or_create(&target, size_bytes) &&
         platter_creation_draft(&creation, &target.draft, &target.settings, &target.change.notes,
                                error) &&
         cli_target_commit_draft(&target);
    platter_source_free(source);
    return cli_target_finish(&target, ok);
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
