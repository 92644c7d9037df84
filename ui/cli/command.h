/* The command line as data. Parsing, help and shell completion all read these tables. */
#ifndef PLATTER_CLI_COMMAND_H
#define PLATTER_CLI_COMMAND_H

#include <stdio.h>

#include "platter/base/error.h"

enum { EXIT_DONE = 0, EXIT_FAILED = 1, EXIT_USAGE = 2, EXIT_FAULTS = 4 };
enum { MOST_EXCLUDES = 256 };
/* What stands for the dash of attrib's -r, -h, -s and -a, which are no options. */
enum { CLI_HIDDEN_DASH = 1 };

typedef enum {
    OPT_END,
    OPT_HELP,
    OPT_VERSION,
    OPT_PARTITION,
    OPT_GEOMETRY,
    OPT_TRANSLATION,
    OPT_ALIGN,
    OPT_SECTOR_SIZE,
    OPT_CODEPAGE,
    OPT_DRY_RUN,
    OPT_YES,
    OPT_NO_UNDO,
    OPT_UNMOUNT,
    OPT_ONLINE,
    OPT_JSON,
    OPT_VERBOSE,
    OPT_SIZE,
    OPT_TABLE,
    OPT_FS,
    OPT_LABEL,
    OPT_PRESET,
    OPT_FROM,
    OPT_BOOTABLE,
    OPT_MBR_CODE,
    OPT_BOOT_CODE,
    OPT_BOOT_FILE,
    OPT_LOAD_AT,
    OPT_DOS,
    OPT_APPEND,
    OPT_MODE,
    OPT_CHECKSUM,
    OPT_SHA256,
    OPT_MEMBER,
    OPT_BMAP,
    OPT_NO_VERIFY,
    OPT_GROW,
    OPT_FIT,
    OPT_USED,
    OPT_FULL,
    OPT_WIPE_ALL,
    OPT_SHRINK,
    OPT_EXCLUDE,
    OPT_NEW_SIZE,
    OPT_PARTITION_SIZE,
    OPT_START,
    OPT_NEW_START,
    OPT_BY,
    OPT_MAKE_ROOM,
    OPT_SEARCH_START,
    OPT_SEARCH_SIZE,
    OPT_CHOOSE,
    OPT_TYPE,
    OPT_LOGICAL,
    OPT_PARTITION_NAME,
    OPT_FLAG,
    OPT_NO_FLAG,
    OPT_LIST_RECURSIVE,
    OPT_LONG,
    OPT_RECURSIVE,
    OPT_LIST,
    OPT_FORCE,
    OPT_FORGET,
    OPT_REPAIR,
    OPT_MAP,
    OPT_READ_ONLY,
    OPT_ZERO,
    OPT_COLOR,
    /* mkfs.fat's, and our additions to them */
    OPT_UNALIGNED,
    OPT_ATARI,
    OPT_BACKUP,
    OPT_SURFACE,
    OPT_CREATE,
    OPT_DRIVE,
    OPT_FATS,
    OPT_FAT_BITS,
    OPT_FAT_GEOMETRY,
    OPT_HIDDEN,
    OPT_SERIAL,
    OPT_IGNORE,
    OPT_BAD_BLOCKS,
    OPT_MESSAGE,
    OPT_MEDIA,
    OPT_NAME,
    OPT_ROOT_ENTRIES,
    OPT_RESERVED,
    OPT_CLUSTER,
    OPT_FAT_SECTOR_SIZE,
    OPT_OFFSET,
    OPT_FAKE_MBR,
    OPT_INVARIANT,
    OPT_VARIANT,
    OPT_OEM,
    OPT_FAT_SECTORS,
    OPT_ALIGN_DATA,
    OPT_COUNT,
} cli_option_id;

typedef struct {
    char letter;       /* or 0 */
    const char *name;  /* or NULL */
    const char *value; /* its placeholder, or NULL for a switch; "[=X]" if it is optional */
    const char *help;
    const char *choices; /* for completion, between spaces */
} cli_option;

typedef struct cli_command cli_command;

typedef struct {
    const cli_command *command;
    const char *values[OPT_COUNT];           /* NULL if absent, "" for a switch that is present */
    const char *excludes[MOST_EXCLUDES + 1]; /* the one option that can be repeated; up to NULL */
    const char *const *arguments;
    size_t argument_count;
    bool as_mkfs_fat; /* run under that name */
} cli_call;

struct cli_command {
    const char *name; /* "" for the TUI */
    const char *arguments;
    size_t fewest, most; /* arguments */
    const char *summary;
    const char *example;
    const cli_option_id *options; /* up to OPT_END */
    int (*run)(const cli_call *call);
};

extern const cli_option cli_options[OPT_COUNT];
/* Up to NULL, with the TUI first. */
extern const cli_command *const cli_commands[];

extern const cli_command cli_tui, cli_flash, cli_save, cli_mv, cli_attrib, cli_show, cli_create,
    cli_apply, cli_dump, cli_mkfs, cli_ls, cli_get, cli_put, cli_rm, cli_mkdir, cli_label, cli_boot,
    cli_inspect, cli_check, cli_add, cli_delete, cli_set, cli_resize, cli_move, cli_convert,
    cli_rescue, cli_retranslate, cli_chs, cli_undo, cli_wipe, cli_test, cli_completion;

#define CLI_OPTIONS(...) ((const cli_option_id[]){__VA_ARGS__, OPT_HELP, OPT_END})
#define CLI_WRITING                                                                                \
    OPT_DRY_RUN, OPT_YES, OPT_UNMOUNT, OPT_ONLINE, OPT_NO_UNDO, OPT_NO_VERIFY, OPT_JSON, OPT_VERBOSE
#define CLI_FILES OPT_PARTITION, OPT_SECTOR_SIZE, OPT_CODEPAGE
#define CLI_GEOMETRY OPT_GEOMETRY, OPT_TRANSLATION
#define CLI_BOOT OPT_BOOT_CODE, OPT_BOOT_FILE, OPT_LOAD_AT

const cli_command *cli_find_command(const char *name);
/* The command whose name is nearly this, or NULL. */
const cli_command *cli_guess_command(const char *name);
/* `argv[0]` is skipped. Sets everything in the call but the command. */
bool cli_parse(int argc, char **argv, cli_call *call, platter_error *error);
void cli_print_help(const cli_command *command);

#endif
