/* Reading the values of options. A failure here is bad usage. */
#ifndef PLATTER_CLI_VALUES_H
#define PLATTER_CLI_VALUES_H

#include "cli/command.h"
#include "platter/job/request.h"

bool cli_has(const cli_call *call, cli_option_id id);
/* Leaves `*value` alone if the option is absent. A base of 0 allows 0x. */
bool cli_read_number(const cli_call *call, cli_option_id id, int base, uint32_t least,
                     uint32_t most, uint32_t *value, platter_error *error);
/* Fails if both are given. */
bool cli_exclusive(const cli_call *call, cli_option_id one, cli_option_id other,
                   platter_error *error);
bool cli_read_settings(const cli_call *call, platter_settings *settings, platter_error *error);
bool cli_read_boot_choice(const cli_call *call, platter_boot_choice *choice, platter_error *error);
/* The options that create and mkfs share. */
bool cli_read_recipe(const cli_call *call, const platter_settings *settings, platter_recipe *recipe,
                     platter_error *error);

/* Leaves `*kind` alone if --table is absent. */
bool cli_read_table(const cli_call *call, bool may_be_none, platter_table_kind *kind,
                    platter_error *error);

/* Those that create and add share. */
bool cli_read_creation(const cli_call *call, const platter_settings *settings,
                       platter_creation *creation, platter_error *error);
/* Fails unless the option is there. */
bool cli_require(const cli_call *call, cli_option_id id, platter_error *error);

/* For checking the form of a size before the disk is open. */
extern const platter_disk cli_any_disk;

#endif
