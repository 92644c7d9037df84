/* From argv to a call, with a suggestion when something is mistyped. */
#include <getopt.h>
#include <locale.h>

#include "base/common.h"
#include "cli/command.h"

enum { LONG_BASE = 256, LONGEST_WORD = 24 };

/* The edits between two words, counting a swap of neighbours as one. */
static size_t distance(const char *a, size_t a_length, const char *b)
{
    const size_t b_length = strlen(b);
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    if (a_length > LONGEST_WORD || b_length > LONGEST_WORD)
        return SIZE_MAX;
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t k = 0; k <= b_length; k++) {
            cost[i][k] = i + k;
            if (i == 0 || k == 0)
                continue;
            cost[i][k] = MIN(MIN(cost[i - 1][k], cost[i][k - 1]) + 1,
                             cost[i - 1][k - 1] + ((a[i - 1] | 0x20) != (b[k - 1] | 0x20)));
            if (i > 1 && k > 1 && a[i - 1] == b[k - 2] && a[i - 2] == b[k - 1])
                cost[i][k] = MIN(cost[i][k], cost[i - 2][k - 2] + 1);
        }
    }
    return cost[a_length][b_length];
}

const cli_command *cli_find_command(const char *name)
{
    for (const cli_command *const *command = cli_commands + 1; *command != NULL; command++)
        if (strcmp(name, (*command)->name) == 0)
            return *command;
    return NULL;
}

const cli_command *cli_guess_command(const char *name)
{
    static const char *const synonyms[][2] = {
        {"format", "mkfs"}, {"list", "ls"},    {"dir", "ls"},       {"info", "show"},
        {"print", "show"},  {"fsck", "check"}, {"repair", "check"}, {"cp", "put"},
        {"copy", "put"},    {"cat", "get"},    {"extract", "get"},  {"remove", "rm"},
        {"new", "create"},  {"dd", "flash"},   {"burn", "flash"},   {"write", "flash"},
        {"backup", "save"}, {"rename", "mv"}};
    for (size_t i = 0; i < COUNT_OF(synonyms); i++)
        if (strcmp(name, synonyms[i][0]) == 0)
            return cli_find_command(synonyms[i][1]);
    const cli_command *best = NULL;
    size_t least = strlen(name) > 4 ? 3 : 2;
    for (const cli_command *const *command = cli_commands + 1; *command != NULL; command++) {
        const size_t edits = distance(name, strlen(name), (*command)->name);
        if (edits < least) {
            least = edits;
            best = *command;
        }
    }
    return best;
}

static bool unknown_option(const cli_command *command, const char *word, platter_error *error)
{
    const char *name = word + strspn(word, "-"), *best = NULL;
    const size_t length = strcspn(name, "=");
    size_t least = length > 4 ? 3 : 2;
    for (const cli_option_id *id = command->options; *id != OPT_END && length > 1; id++) {
        const char *candidate = cli_options[*id].name;
        const size_t edits = candidate == NULL ? SIZE_MAX
                             : strncmp(name, candidate, length) == 0
                                 ? 1
                                 : distance(name, length, candidate);
        if (edits < least) {
            least = edits;
            best = candidate;
        }
    }
    if (best != NULL)
        return platter_fail(error, _("unknown option %s; did you mean --%s?"), word, best);
    return platter_fail(error, _("unknown option %s"), word);
}

static cli_option_id option_of(const cli_command *command, int code)
{
    if (code >= LONG_BASE)
        return (cli_option_id)(code - LONG_BASE);
    for (const cli_option_id *id = command->options; *id != OPT_END; id++)
        if (code != 0 && cli_options[*id].letter == code)
            return *id;
    return code == 'h' ? OPT_HELP : OPT_END;
}

/* An abbreviation that works today would break when a later option shares it. mkfs.fat takes
 * them, so its stand-in does. */
static bool is_spelled_out(const char *word, cli_option_id id)
{
    return strcspn(word + 2, "=") == strlen(cli_options[id].name);
}

static void describe_to_getopt(const cli_command *command, char *letters, struct option *names)
{
    *letters++ = ':';
    for (const cli_option_id *id = command->options; *id != OPT_END; id++) {
        const cli_option *option = &cli_options[*id];
        const int takes = option->value == NULL     ? no_argument
                          : option->value[1] == '=' ? optional_argument
                                                    : required_argument;
        if (option->name != NULL)
            *names++ = (struct option){option->name, takes, NULL, LONG_BASE + (int)*id};
        if (option->letter != 0)
            letters += sprintf(letters, "%c%.*s", option->letter, takes, "::");
    }
    if (option_of(command, 'h') == OPT_HELP)
        *letters = 'h';
}

bool cli_parse(int argc, char **argv, cli_call *call, platter_error *error)
{
    const cli_command *command = call->command;
    char letters[3 * OPT_COUNT] = "";
    struct option names[OPT_COUNT] = {{0}};
    describe_to_getopt(command, letters, names);
    for (int i = 1; command == &cli_attrib && argc > 2 && i < argc && strcmp(argv[i], "--") != 0;
         i++)
        if (argv[i][0] == '-' && argv[i][1] != '\0' &&
            argv[i][1 + strspn(argv[i] + 1, "rhsaRHSA")] == '\0')
            argv[i][0] = CLI_HIDDEN_DASH;
    size_t exclude_count = 0;
    optind = 0;
    for (int code; (code = getopt_long(argc, argv, letters, names, NULL)) != -1;) {
        const char *word = argv[optind - (optarg == argv[optind - 1] ? 2 : 1)];
        const char letter[] = {'-', (char)optopt, '\0'};
        if (code == ':')
            return platter_fail(error, _("%s needs a value"), word);
        if (code == '?' && optopt >= LONG_BASE)
            return platter_fail(error, _("--%s takes no value"),
                                cli_options[optopt - LONG_BASE].name);
        if (code == '?')
            return unknown_option(command, optopt != 0 ? letter : word, error);
        const cli_option_id id = option_of(command, code);
        if (code >= LONG_BASE && !call->as_mkfs_fat && !is_spelled_out(word, id))
            return unknown_option(command, word, error);
        if (id == OPT_EXCLUDE && exclude_count == MOST_EXCLUDES)
            return platter_fail(error, _("'%s' is one argument too many"), word);
        if (id == OPT_EXCLUDE)
            call->excludes[exclude_count++] = optarg;
        call->values[id] = optarg != NULL ? optarg : "";
    }
    /* Machine output is never translated, and JSON quotes messages. */
    if (call->values[OPT_JSON] != NULL)
        setlocale(LC_MESSAGES, "C");
    call->arguments = (const char *const *)argv + optind;
    call->argument_count = (size_t)(argc - optind);
    if (call->values[OPT_HELP] != NULL || call->values[OPT_VERSION] != NULL)
        return true;
    if (call->argument_count > command->most)
        return platter_fail(error, _("'%s' is one argument too many"),
                            call->arguments[command->most]);
    return call->argument_count >= command->fewest ||
           platter_fail(error, _("%s needs %s"), command->name, command->arguments);
}
