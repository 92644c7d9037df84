/* --help, from the tables. Each page fits a screen of 80 by 24. */
#include "base/common.h"
#include "cli/command.h"
#include "cli/output.h"
#include "platter/base/size.h"

enum { MOST_ROWS = 21 };

static platter_word spelling(const cli_option *option)
{
    const platter_word letter =
        option->letter != 0
            ? platter_word_format("-%c%s", option->letter, option->name != NULL ? ", " : "")
            : (platter_word){""};
    const char *value = option->value != NULL ? option->value : "";
    return platter_word_format("%s%s%s%s%s", letter.text, option->name != NULL ? "--" : "",
                               option->name != NULL ? option->name : "",
                               *value == '\0' || value[1] == '=' ? "" : " ", value);
}

/* Too many options for a line each: two columns, with the long ones on lines of their own. */
static void print_dense(const cli_option_id *ids)
{
    for (int pass = 0; pass < 2; pass++) {
        size_t column = 0;
        for (const cli_option_id *id = ids; *id != OPT_HELP; id++) {
            const cli_option *option = &cli_options[*id];
            const platter_word name = spelling(option);
            if ((option->name == NULL) != (pass == 0))
                continue;
            if (pass == 0) {
                printf("  %-9s", name.text);
                cli_print_cell(_(option->help), column++ % 2 == 0 ? -28 : 0);
                if (column % 2 == 0)
                    putchar('\n');
                continue;
            }
            if (column + strlen(name.text) > 76)
                column = (size_t)printf("\n") - 1;
            column += (size_t)printf("  %s", name.text);
        }
        if (pass == 1 || column % 2 != 0)
            putchar('\n');
    }
}

static void print_overview(void)
{
    cli_print(_("Usage: platter [-r] [-z] [DISK]    the editor; without DISK, a disk picker"));
    cli_print(_("       platter COMMAND [OPTIONS] DISK ..."));
    for (const cli_command *const *command = cli_commands + 1; *command != NULL; command++)
        cli_print("  %-12s%s", (*command)->name, _((*command)->summary));
    cli_print(_("Example: %s"), cli_create.example);
    cli_print(_("More: platter COMMAND --help, platter help editor, man platter"));
}

void cli_print_help(const cli_command *command)
{
    if (command == NULL) {
        print_overview();
        return;
    }
    size_t count = 0;
    while (command->options[count] != OPT_HELP)
        count++;
    cli_print(_("Usage: platter %s%s[OPTIONS] %s"), command->name,
              *command->name != '\0' ? " " : "", command->arguments);
    cli_print("%s", _(command->summary));
    if (count > MOST_ROWS)
        print_dense(command->options);
    for (size_t i = 0; i < count && count <= MOST_ROWS; i++)
        cli_print("  %-21s%s", spelling(&cli_options[command->options[i]]).text,
                  _(cli_options[command->options[i]].help));
    cli_print(_("Example: %s"), command->example);
}
