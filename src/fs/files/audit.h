/* Following every file and folder of a volume, to learn whom each cluster belongs to. */
#ifndef PLATTER_FS_FILES_AUDIT_H
#define PLATTER_FS_FILES_AUDIT_H

#include "fs/files/engine.h"
#include "fs/findings.h"

typedef struct audit {
    platter_files *files;
    platter_findings *findings;
    bool thorough;            /* names are examined too */
    uint8_t *owned;           /* a bit for each cluster that something has, from cluster 2 */
    uint64_t unlisted;        /* owned clusters that the volume calls free */
    char first_unlisted[400]; /* whose the first of them is */
    size_t held_slots;
    char path[(PLATTER_DEPTH_MAX + 2) * sizeof platter_root_entry.name];
} audit;

/* NULL on failure. Damage is none: it goes to `findings`. */
audit *platter_audit_run(platter_files *files, platter_findings *findings, bool thorough,
                         platter_error *error);
void platter_audit_free(audit *state);
/* Of the entry or folder being examined. */
const char *platter_audit_path(const audit *state);

static inline bool is_owned(const audit *state, uint32_t cluster)
{
    return state->owned[(cluster - 2) / 8] >> (cluster - 2) % 8 & 1;
}

#endif
