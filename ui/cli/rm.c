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

static bool show_attributes(cli_target *target, platter_files *files)
{
    platter_paths paths = {0};
    platter_entry entry;
    bool ok = true;
    for (size_t i = 1; ok && i < target->call->argument_count; i++)
        ok = platter_job_match(files, target->call->arguments[i], &paths, &target->error);
    for (size_t i = 0; ok && i < paths.count; i++)
        if ((ok = platter_files_find(files, paths.items[i], &entry, &target->error)))
            cli_print("%s %s", platter_attributes_text(entry.attributes).text, paths.items[i]);
    platter_paths_free(&paths);
    return ok;
}

static int run(const cli_call *call)
{
    const bool moves = call->command == &cli_mv;
    return cli_change_files(call,
                            &(platter_request){moves ? PLATTER_DO_RENAME : PLATTER_DO_REMOVE,
                                               .paths = call->arguments + 1,
                                               .path_count = call->argument_count - 1 - moves,
                                               .recursive = cli_has(call, OPT_RECURSIVE),
                                               .to = call->arguments[call->argument_count - 1]});
}

static int run_attrib(const cli_call *call)
{
    platter_error error;
    const char **paths = calloc(call->argument_count, sizeof *paths);
    platter_request request = {PLATTER_DO_ATTRIBUTE, .paths = paths};
    if (paths == NULL) {
        platter_error_memory(&error);
        return cli_fail(NULL, &error);
    }
    for (size_t i = 1; i < call->argument_count; i++) {
        const char *word = call->arguments[i];
        *(*word == '+' ? &request.set : &request.clear) |= attributes_in(word);
        if (attributes_in(word) == 0)
            paths[request.path_count++] = word;
    }
    const bool shows = (request.set | request.clear) == 0,
               is_usable = request.path_count > 0 && *call->arguments[0] != CLI_HIDDEN_DASH &&
                           !(shows && cli_has(call, OPT_JSON));
    platter_error_set(&error, _("%s needs %s"), "attrib", cli_attrib.arguments);
    if (shows)
        platter_error_advise(&error, _("'platter ls --json' gives the attributes as JSON"));
    const int status = !is_usable ? cli_misuse("attrib", &error)
                       : shows    ? cli_read_files(call, show_attributes)
                                  : cli_change_files(call, &request);
    free(paths);
    return status;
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
