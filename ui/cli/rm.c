/* platter rm, mv and attrib */
#include "base/common.h"
#include "cli/output.h"
#include "cli/target.h"
#include "platter/job/copy.h"

/* The attributes that a word like +h or -rs names; 0 if it is a path. */
static uint8_t attributes_in(const char *word)
{
    static const char letters[] = "rhs..a";
    uint8_t bits = 0;
    if ((*word != '+' && *word != CLI_HIDDEN_DASH) ||
        word[1 + strspn(word + 1, "rhsaRHSA")] != '\0')
        return 0;
    for (size_t i = 0; letters[i] != '\0'; i++)
        bits |=
            (uint8_t)((strchr(word, letters[i]) != NULL || strchr(word, letters[i] & ~0x20) != NULL)
                      << i);
    return bits;
}

static uint8_t gather(const cli_call *call, char sign)
{
    uint8_t bits = 0;
    for (size_t i = 1; i < call->argument_count && call->command == &cli_attrib; i++)
        bits |= *call->arguments[i] == sign ? attributes_in(call->arguments[i]) : 0;
    return bits;
}

static bool show_attributes(platter_files *files, const platter_paths *paths, platter_error *error)
{
    platter_entry entry;
    for (size_t i = 0; i < paths->count; i++) {
        if (!platter_files_find(files, paths->items[i], &entry, error))
            return false;
        cli_print("%s %s", platter_attributes_text(entry.attributes).text, paths->items[i]);
    }
    return true;
}

static bool change_paths(cli_target *target, platter_files *files)
{
    const cli_call *call = target->call;
    const size_t end = call->argument_count - (call->command == &cli_mv);
    const uint8_t set = gather(call, '+'), clear = gather(call, CLI_HIDDEN_DASH);
    platter_notes *notes = &target->change.notes;
    platter_error *error = &target->error;
    platter_paths paths = {0};
    bool ok = true;
    for (size_t i = 1; ok && i < end; i++)
        ok = (call->command == &cli_attrib && attributes_in(call->arguments[i]) != 0) ||
             platter_job_match(files, call->arguments[i], &paths, error);
    ok =
        ok && (call->command == &cli_rm
                   ? platter_job_remove(files, &paths, cli_has(call, OPT_RECURSIVE), notes, error)
               : call->command == &cli_mv
                   ? platter_job_rename(files, &paths, call->arguments[end], notes, error)
               : (set | clear) != 0 ? platter_job_attribute(files, &paths, set, clear, notes, error)
                                    : show_attributes(files, &paths, error));
    platter_paths_free(&paths);
    return ok;
}

static int run(const cli_call *call)
{
    return cli_run_on_files(call, CLI_WRITE, change_paths);
}

static int run_attrib(const cli_call *call)
{
    platter_error error;
    size_t paths = 0;
    for (size_t i = 1; i < call->argument_count; i++)
        paths += attributes_in(call->arguments[i]) == 0;
    const bool shows = paths + 1 == call->argument_count;
    if (paths > 0 && *call->arguments[0] != CLI_HIDDEN_DASH && !(shows && cli_has(call, OPT_JSON)))
        return cli_run_on_files(call, shows ? CLI_READ : CLI_WRITE, change_paths);
    platter_error_set(&error, _("%s needs %s"), "attrib", cli_attrib.arguments);
    if (shows)
        platter_error_advise(&error, _("'platter ls --json' gives the attributes as JSON"));
    return cli_misuse("attrib", &error);
}

const cli_command cli_rm = {"rm",
                            "DISK PATH...",
                            2,
                            SIZE_MAX,
                            N_("Remove files or folders"),
                            "platter rm -r card.img /old",
                            CLI_OPTIONS(OPT_RECURSIVE, CLI_FILES, CLI_WRITING),
                            run};

const cli_command cli_mv = {"mv",
                            "DISK PATH... DEST",
                            3,
                            SIZE_MAX,
                            N_("Rename or move files or folders"),
                            "platter mv card.img '/*.jpg' /photos/",
                            CLI_OPTIONS(CLI_FILES, CLI_WRITING),
                            run};

const cli_command cli_attrib = {
    "attrib",
    "DISK [+h -r ...] PATH...",
    2,
    SIZE_MAX,
    N_("Show, set or clear r (read-only), h (hidden), s (system), a (archive)"),
    "platter attrib card.img +h +s /IO.SYS",
    CLI_OPTIONS(CLI_FILES, CLI_WRITING),
    run_attrib};
