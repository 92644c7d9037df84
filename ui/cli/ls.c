/* platter ls */

#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"

typedef struct {
    const cli_call *call;
    const platter_files *files;
    char *folder; /* its path from the root, ending in a slash */
    json out;
} listing;

static bool print_entry(void *context, const char *path, const platter_entry *entry,
                        platter_error *error)
{
    listing *state = context;
    const platter_word attributes = platter_attributes_text(entry->attributes);
    char *whole = NULL;
    if (asprintf(&whole, "%s%s", state->folder, path) < 0)
        return platter_fail_memory(error);
    const bool as_json = cli_has(state->call, OPT_JSON), detailed = cli_has(state->call, OPT_LONG);
    const uint64_t size_bytes = platter_entry_is_folder(entry) ? 0 : entry->size_bytes;
    platter_word modified =
        platter_time_format(as_json || detailed ? platter_files_time(state->files, entry) : 0);
    if (as_json) {
        modified.text[10] = 'T'; /* as in ISO 8601 */
        json_open(&state->out, NULL, '{');
        json_text(&state->out, "name", entry->name);
        json_text(&state->out, "path", whole);
        json_text(&state->out, "type", platter_entry_is_folder(entry) ? "folder" : "file");
        json_number(&state->out, "size_bytes", size_bytes);
        json_text(&state->out, "modified", modified.text);
        json_text(&state->out, "attributes", attributes.text);
        json_text(&state->out, "alias", entry->alias[0] != '\0' ? entry->alias : NULL);
        json_close(&state->out, '}');
    } else {
        if (detailed)
            printf("%s %12ju %s  ", attributes.text, size_bytes, modified.text);
        cli_print("%s", cli_has(state->call, OPT_LIST_RECURSIVE) ? whole : entry->name);
    }
    free(whole);
    return true;
}

static bool list(cli_target *target, platter_files *files)
{
    const cli_call *call = target->call;
    const char *path = call->argument_count > 1 ? call->arguments[1] : "/";
    platter_entry entry;
    if (!platter_files_find(files, path, &entry, &target->error))
        return false;
    listing state = {call, files, platter_files_folder_path(files, path, &target->error), {0}};
    if (state.folder == NULL)
        return false;
    const platter_walk walk = {.visit = print_entry,
                               .context = &state,
                               .recursive = cli_has(call, OPT_LIST_RECURSIVE),
                               .problems = &target->change.notes};
    if (cli_has(call, OPT_JSON)) {
        json_open(&state.out, NULL, '{');
        json_open(&state.out, "entries", '[');
    }
    const bool ok = platter_entry_is_folder(&entry)
                        ? platter_files_walk(files, &entry, &walk, &target->error)
                        : print_entry(&state, entry.name, &entry, &target->error);
    if (cli_has(call, OPT_JSON)) {
        json_close(&state.out, ']');
        json_close(&state.out, '}');
    }
    cli_tell_warnings(target->name, walk.problems, 0);
    free(state.folder);
    return ok && platter_entry_check_sound(&entry, path, &target->error);
}

static int run(const cli_call *call)
{
    return cli_run_on_files(call, CLI_READ, list);
}

const cli_command cli_ls = {"ls",
                            "DISK [PATH]",
                            1,
                            2,
                            N_("List the files on a FAT or exFAT volume"),
                            "platter ls -lR card.img /EFI",
                            CLI_OPTIONS(OPT_LIST_RECURSIVE, OPT_LONG, CLI_FILES, OPT_JSON),
                            run};
