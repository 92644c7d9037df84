/* platter ls */

#include "base/common.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/target.h"
#include "platter/job/copy.h"

typedef struct {
    const cli_call *call;
    const platter_files *files;
    char *folder; /* its path from the root, ending in a slash */
    json out;
    bool by_path;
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
        cli_print("%s", state->by_path ? whole : entry->name);
    }
    free(whole);
    return true;
}

static bool list_path(cli_target *target, platter_files *files, listing *state, const char *path,
                      bool opens)
{
    platter_entry entry;
    char *above = strdup(path);
    bool ok = (above != NULL || platter_fail_memory(&target->error)) &&
              platter_files_find(files, path, &entry, &target->error);
    /* A folder that is only named is shown in its parent. */
    for (size_t end = strlen(path), names = 0;
         ok && !opens && end > 0 && !(names > 0 && strchr("/\\", above[end - 1]) != NULL);
         above[--end] = '\0')
        names += strchr("/\\", above[end - 1]) == NULL;
    const platter_walk walk = {.visit = print_entry,
                               .context = state,
                               .recursive = cli_has(target->call, OPT_LIST_RECURSIVE),
                               .problems = &target->job.notes};
    state->folder = ok ? platter_files_folder_path(files, above, &target->error) : NULL;
    ok = state->folder != NULL &&
         (opens && platter_entry_is_folder(&entry)
              ? platter_files_walk(files, &entry, &walk, &target->error)
              : print_entry(state, entry.name, &entry, &target->error)) &&
         platter_entry_check_sound(&entry, path, &target->error);
    free(state->folder);
    free(above);
    return ok;
}

static bool list(cli_target *target, platter_files *files)
{
    const cli_call *call = target->call;
    const char *pattern = call->argument_count > 1 ? call->arguments[1] : "/",
               *wild = strpbrk(pattern, "*?");
    const bool recursive = cli_has(call, OPT_LIST_RECURSIVE);
    listing state = {
        call, files, NULL, {0}, recursive || (wild != NULL && strpbrk(wild, "/\\") != NULL)};
    platter_paths paths = {0};
    platter_entry entry;
    bool ok = platter_job_match(files, pattern, &paths, &target->error) &&
              platter_files_find(files, paths.items[0], &entry, &target->error);
    const bool as_json = ok && cli_has(call, OPT_JSON);
    if (as_json) {
        json_open(&state.out, NULL, '{');
        json_open(&state.out, "entries", '[');
    }
    for (size_t i = 0; ok && i < paths.count; i++)
        ok = list_path(target, files, &state, paths.items[i], wild == NULL || recursive);
    if (as_json) {
        json_close(&state.out, ']');
        json_close(&state.out, '}');
    }
    cli_tell_warnings(target->job.name, &target->job.notes, 0);
    platter_paths_free(&paths);
    return ok;
}

static int run(const cli_call *call)
{
    return cli_read_files(call, list);
}

const cli_command cli_ls = {"ls",
                            "DISK [PATH]",
                            1,
                            2,
                            N_("List the files on a FAT or exFAT volume"),
                            "platter ls -lR card.img /EFI",
                            CLI_OPTIONS(OPT_LIST_RECURSIVE, OPT_LONG, CLI_FILES, OPT_JSON),
                            run};
