/* platter completion: scripts for bash, zsh and fish, made from the option tables */
#include "base/common.h"
#include "cli/command.h"
#include "cli/output.h"

static bool takes_value(const cli_option *option)
{
    return option->value != NULL && option->value[1] != '=';
}

static void print_commands(void)
{
    for (const cli_command *const *command = cli_commands + 1; *command != NULL; command++)
        printf("%s%s", (*command)->name, command[1] != NULL ? " " : "");
}

/* Text within single quotes. No shell's own escapes are needed once the awkward marks go. */
static void print_plain(const char *text)
{
    for (; *text != '\0'; text++)
        if (strchr("'[]\\", *text) == NULL)
            putchar(*text == ':' ? ',' : *text);
}

static void print_bash_case(const cli_command *command)
{
    printf("    %s)\n        case $previous in\n", *command->name != '\0' ? command->name : "*");
    for (const cli_option_id *id = command->options; *id != OPT_END; id++) {
        const cli_option *option = &cli_options[*id];
        if (!takes_value(option) || option->choices == NULL)
            continue;
        if (option->name != NULL)
            printf("        --%s) choices='%s' ;;\n", option->name, option->choices);
        else
            printf("        -%c) choices='%s' ;;\n", option->letter, option->choices);
    }
    printf("        esac\n        options='");
    for (const cli_option_id *id = command->options; *id != OPT_END; id++) {
        if (cli_options[*id].letter != 0)
            printf("-%c ", cli_options[*id].letter);
        if (cli_options[*id].name != NULL)
            printf("--%s ", cli_options[*id].name);
    }
    puts("' ;;");
}

static void print_bash(void)
{
    puts(
        "_platter() {\n    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]} options choices=\n    case ${COMP_WORDS[1]} in");
    for (const cli_command *const *command = cli_commands + 1; *command != NULL; command++)
        print_bash_case(*command);
    print_bash_case(&cli_tui);
    printf(
        "    esac\n    [[ -z $choices && $word == -* ]] && choices=$options\n    [[ -z $choices && $COMP_CWORD == 1 ]] && choices='");
    print_commands();
    puts(
        "'\n    mapfile -t COMPREPLY < <(compgen -W \"$choices\" -- \"$word\")\n}\ncomplete -o default -F _platter platter");
}

static void print_zsh_option(const cli_option *option, const char *spelling)
{
    printf(" \\\n            '%s[", spelling);
    print_plain(option->help);
    if (!takes_value(option))
        printf("]'");
    else if (option->choices != NULL)
        printf("]:value:(%s)'", option->choices);
    else
        printf("]:value:%s'",
               strcmp(option->value, "FILE") == 0 || strcmp(option->value, "DIR") == 0 ? "_files"
                                                                                       : " ");
}

static void print_zsh_case(const cli_command *command)
{
    const bool named = *command->name != '\0';
    printf("%s)\n        %s_arguments -s", named ? command->name : "*",
           named ? "shift words; (( CURRENT-- ))\n        " : "");
    for (const cli_option_id *id = command->options; *id != OPT_END; id++) {
        char spelling[32];
        const cli_option *option = &cli_options[*id];
        if (option->letter != 0 && snprintf(spelling, sizeof spelling, "-%c", option->letter) > 0)
            print_zsh_option(option, spelling);
        if (option->name != NULL && snprintf(spelling, sizeof spelling, "--%s", option->name) > 0)
            print_zsh_option(option, spelling);
    }
    puts(" \\\n            '*:file:_files' ;;");
}

static void print_zsh(void)
{
    printf(
        "#compdef platter\nif (( CURRENT == 2 )) && [[ $PREFIX != -* ]]; then\n    _alternative 'commands:command:(");
    print_commands();
    puts(")' 'files:disk:_files'\n    return\nfi\ncase $words[2] in");
    for (const cli_command *const *command = cli_commands + 1; *command != NULL; command++)
        print_zsh_case(*command);
    print_zsh_case(&cli_tui);
    puts("esac");
}

static void print_fish(void)
{
    for (const cli_command *const *entry = cli_commands; *entry != NULL; entry++) {
        const cli_command *command = *entry;
        if (*command->name != '\0') {
            printf("complete -c platter -n __fish_use_subcommand -a %s -d '", command->name);
            print_plain(command->summary);
            puts("'");
        }
        for (const cli_option_id *id = command->options; *id != OPT_END; id++) {
            const cli_option *option = &cli_options[*id];
            printf("complete -c platter -n '%s%s'",
                   *command->name != '\0' ? "__fish_seen_subcommand_from "
                                          : "__fish_use_subcommand",
                   command->name);
            if (option->letter != 0)
                printf(" -s %c", option->letter);
            if (option->name != NULL)
                printf(" -l %s", option->name);
            if (takes_value(option))
                printf(option->choices != NULL ? " -x" : " -r");
            if (option->choices != NULL)
                printf(" -a '%s'", option->choices);
            printf(" -d '");
            print_plain(option->help);
            puts("'");
        }
    }
}

static int run(const cli_call *call)
{
    static const struct {
        const char *name;
        void (*print)(void);
    } shells[] = {{"bash", print_bash}, {"zsh", print_zsh}, {"fish", print_fish}};
    for (size_t i = 0; i < COUNT_OF(shells); i++) {
        if (strcmp(call->arguments[0], shells[i].name) == 0) {
            shells[i].print();
            return EXIT_DONE;
        }
    }
    platter_error error;
    platter_error_set(&error, _("%s needs %s"), "completion", call->command->arguments);
    return cli_misuse("completion", &error);
}

const cli_command cli_completion = {
    "completion",
    "bash|zsh|fish",
    1,
    1,
    N_("Print a script that completes platter's commands in a shell"),
    "source <(platter completion bash)",
    (const cli_option_id[]){OPT_HELP, OPT_END},
    run};
