/* --help, from the tables. Lines fit 80 columns, and the overview fits 24 rows. */
#include "base/common.h"
#include "cli/command.h"
#include "cli/output.h"
#include "platter/base/size.h"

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

/* TRANSLATORS: The overview. A command's few words have 25 columns. */
static const struct {
    const char *heading; /* of the group that it starts */
    const cli_command *command;
    const char *blurb;
} tasks[] = {
    {N_("Whole disks:"), &cli_flash, N_("put a download on a disk")},
    {NULL, &cli_save, N_("copy a disk to an image")},
    {NULL, &cli_create, N_("erase, make one volume")},
    {NULL, &cli_test, N_("is the card fake?")},
    {NULL, &cli_wipe, N_("erase signatures, or all")},
    {NULL, &cli_undo, N_("take a change back")},
    {N_("Partitions:"), &cli_add, N_("make one")},
    {NULL, &cli_delete, N_("remove one")},
    {NULL, &cli_set, N_("change type, flag or name")},
    {NULL, &cli_resize, N_("resize one with its data")},
    {NULL, &cli_move, N_("move one with its data")},
    {NULL, &cli_convert, N_("MBR to GPT, or back")},
    {NULL, &cli_apply, N_("write an sfdisk script")},
    {NULL, &cli_dump, N_("print an sfdisk script")},
    {N_("Volumes and files:"), &cli_mkfs, N_("format, like mkfs.fat")},
    {NULL, &cli_label, N_("show or set the label")},
    {NULL, &cli_boot, N_("install boot code or DOS")},
    {NULL, &cli_retranslate, N_("change the geometry")},
    {NULL, &cli_ls, N_("list")},
    {NULL, &cli_get, N_("copy out")},
    {NULL, &cli_put, N_("copy in")},
    {NULL, &cli_mv, N_("rename or move")},
    {NULL, &cli_rm, N_("remove")},
    {NULL, &cli_mkdir, N_("make a folder")},
    {NULL, &cli_attrib, N_("show or set attributes")},
    {N_("Looking and mending:"), &cli_show, N_("the disks, or one disk")},
    {NULL, &cli_check, N_("find and mend faults")},
    {NULL, &cli_rescue, N_("find lost partitions")},
    {NULL, &cli_inspect, N_("every field, and the map")},
    {NULL, &cli_chs, N_("geometry calculator")},
    {NULL, &cli_completion, N_("for bash, zsh and fish")},
};

static void print_overview(void)
{
    cli_print(_("Usage: platter [-r] [-z] [DISK]    the editor; without DISK, a disk picker"));
    cli_print(_("       platter COMMAND [OPTIONS] DISK ..."));
    for (size_t i = 0, column = 0; i < COUNT_OF(tasks); i++) {
        if (tasks[i].heading != NULL && column % 2 != 0) {
            putchar('\n');
            column++;
        }
        if (tasks[i].heading != NULL)
            cli_print("%s", _(tasks[i].heading));
        printf("  %-12s", tasks[i].command->name);
        cli_print_cell(_(tasks[i].blurb), column++ % 2 == 0 ? -25 : 0);
        if (column % 2 == 0)
            putchar('\n');
    }
    cli_print(_("Example: %s"), cli_flash.example);
    cli_print(_("More: platter COMMAND --help, platter help editor, man platter"));
}

void cli_print_help(const cli_command *command)
{
    if (command == NULL) {
        print_overview();
        return;
    }
    cli_print(_("Usage: platter %s%s[OPTIONS] %s"), command->name,
              *command->name != '\0' ? " " : "", command->arguments);
    cli_print("%s", _(command->summary));
    for (const cli_option_id *id = command->options; *id != OPT_HELP; id++)
        cli_print("  %-21s%s", spelling(&cli_options[*id]).text, _(cli_options[*id].help));
    cli_print(_("Example: %s"), command->example);
}
