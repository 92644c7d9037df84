/* A whole disk in one step: a table with one partition, and a volume in it. */
#ifndef PLATTER_CREATE_H
#define PLATTER_CREATE_H

#include "platter/draft/draft.h"

typedef enum {
    PLATTER_PRESET_NONE,
    PLATTER_PRESET_FLOPPY,
    PLATTER_PRESET_ESP,
    PLATTER_PRESET_SD
} platter_preset;

typedef struct {
    bool has_table; /* otherwise it is chosen from the size */
    platter_table_kind table;
    platter_preset preset;
    const platter_floppy *floppy;
    bool bootable;
    const char *mbr_path;
    platter_recipe recipe;
} platter_creation;

bool platter_creation_set_preset(platter_creation *creation, const char *name,
                                 platter_error *error);
/* What is chosen where the user has not; a choice that may surprise is warned of. */
platter_table_kind platter_creation_usual_table(const platter_table *table, platter_notes *notes);
void platter_creation_usual_fs(platter_recipe *recipe, uint64_t sector_count, platter_notes *notes);
/* Replaces all that is in the draft. `notes` may be NULL. */
bool platter_creation_draft(const platter_creation *creation, platter_draft *draft,
                            const platter_settings *settings, platter_notes *notes,
                            platter_error *error);
/* One more partition. What is 0 is left to platter. */
typedef struct {
    uint64_t start_lba, sector_count;
    platter_type type;
    bool logical;
    const char *name; /* on GPT; may be NULL */
    bool formats;     /* otherwise the creation's recipe is not used */
} platter_addition;

/* Adds it to the draft's table, or on a blank disk to a new one. */
bool platter_creation_add(const platter_creation *creation, const platter_addition *addition,
                          platter_draft *draft, const platter_survey *survey,
                          const platter_settings *settings, platter_notes *notes,
                          platter_error *error);
/* Finds an image size that holds the recipe's scanned source with about a tenth to spare. It may
 * raise the recipe's root entries. */
bool platter_creation_fit(platter_creation *creation, const char *name, uint32_t sector_bytes,
                          const platter_settings *settings, uint64_t *size_bytes,
                          platter_error *error);

/* Makes an image with nothing in it, at a path that is free. */
bool platter_job_blank_image(const char *path, uint64_t size_bytes, uint32_t sector_bytes,
                             const platter_settings *settings, platter_error *error);

#endif
