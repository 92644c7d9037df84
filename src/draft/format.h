/* Making one volume of any kind, filling it, and giving it boot code. */
#ifndef PLATTER_DRAFT_FORMAT_PRIVATE_H
#define PLATTER_DRAFT_FORMAT_PRIVATE_H

#include "boot/dos.h"
#include "platter/draft/format.h"
#include "survey/dos.h"
#include "survey/survey.h"

/* Works out the volume that the recipe gives, without planning it. `reasons` may be NULL. */
bool platter_format_design(const platter_mkfs_target *target, const platter_recipe *recipe,
                           const platter_stamp *stamp, platter_volume *volume,
                           platter_notes *reasons, platter_error *error);
/* The old volume must have been wiped, behind a barrier. The new boot sector comes last. */
bool platter_format_plan(const platter_mkfs_target *target, const platter_recipe *recipe,
                         const platter_settings *settings, platter_change *change,
                         platter_error *error);
/* Whether firmware would find something to start in this tree, which may be NULL. */
bool platter_format_has_efi_loader(const platter_source *source);
/* Marks the blocks that the recipe lists, or that cannot be read. */
bool platter_format_mark_bad(const platter_mkfs_target *target, const platter_recipe *recipe,
                             platter_files *files, platter_notes *notes, platter_error *error);

/* Acts on the volume as the plan leaves it. */
bool platter_format_boot(const platter_mkfs_target *target, const platter_boot_choice *choice,
                         const platter_settings *settings, platter_change *change,
                         platter_error *error);

/* Copies its files, which come first if the volume is new or has been made room in. */
bool platter_format_put_dos(platter_files *files, const platter_dos *dos, platter_error *error);
/* Puts a DOS on the volume that is there, in place of any other, and makes room for it. */
bool platter_format_add_dos(const platter_mkfs_target *target, const platter_place *place,
                            const platter_dos *dos, const platter_settings *settings,
                            platter_change *change, platter_error *error);

#endif
