/* What a check finds: each says what is wrong, what will suffer, and the fix. */
#ifndef PLATTER_FINDINGS_H
#define PLATTER_FINDINGS_H

#include "platter/fs/fs.h"

typedef enum {
    PLATTER_FINDING_OVERLAP,
    PLATTER_FINDING_PAST_END,
    PLATTER_FINDING_TABLE_DAMAGE,
    PLATTER_FINDING_GPT_DAMAGE,
    PLATTER_FINDING_FOREIGN_TABLE,
    PLATTER_FINDING_SEVERAL_ACTIVE,
    PLATTER_FINDING_CHS_FIELDS,
    PLATTER_FINDING_CHS_OMITTED,
    PLATTER_FINDING_CHS_TYPE,
    PLATTER_FINDING_CHS_EXTENDED,
    PLATTER_FINDING_GEOMETRY,
    PLATTER_FINDING_GEOMETRY_UNUSED,
    PLATTER_FINDING_HIDDEN_SECTORS,
    PLATTER_FINDING_HIDDEN_UNUSED,
    PLATTER_FINDING_VOLUME_TOO_LARGE,
    PLATTER_FINDING_VOLUME_SMALLER,
    PLATTER_FINDING_TYPE,
    PLATTER_FINDING_TYPE_TOLERATED,
    PLATTER_FINDING_TWO_GEOMETRIES,
    PLATTER_FINDING_DOS_LAYOUT,
    PLATTER_FINDING_DOS_OEM,
    PLATTER_FINDING_DOS_EBR,
    PLATTER_FINDING_HYBRID_ISO,
    PLATTER_FINDING_LOST_VOLUME,
    PLATTER_FINDING_HEADLESS,
    PLATTER_FINDING_UNDER_WAY,
    PLATTER_FINDING_BOOT_SECTOR,
    PLATTER_FINDING_BACKUP,
    PLATTER_FINDING_SIGNATURE,
    PLATTER_FINDING_SMALL_FAT32,
    /* From here up to BAD_NAME, they leave in doubt whom the clusters belong to. */
    PLATTER_FINDING_CLUSTER_COUNT,
    PLATTER_FINDING_RESERVED_ENTRIES,
    PLATTER_FINDING_COPIES_DIFFER,
    PLATTER_FINDING_DIRTY,
    PLATTER_FINDING_LOST_CLUSTERS,
    PLATTER_FINDING_CROSSED_CHAIN,
    PLATTER_FINDING_LOOPING_CHAIN,
    PLATTER_FINDING_SHORT_CHAIN,
    PLATTER_FINDING_LONG_CHAIN,
    PLATTER_FINDING_UNREADABLE,
    PLATTER_FINDING_BAD_ENTRY,
    PLATTER_FINDING_SYSTEM_TABLE,
    PLATTER_FINDING_BITMAP,
    PLATTER_FINDING_BAD_NAME,
    PLATTER_FINDING_NAME_HASH,
    PLATTER_FINDING_DUPLICATE_NAME,
    PLATTER_FINDING_DOT_ENTRIES,
    PLATTER_FINDING_ORPHANED_NAME,
    PLATTER_FINDING_LABELS,
    PLATTER_FINDING_LABEL_UNSET,
    PLATTER_FINDING_FREE_COUNT,
    PLATTER_FINDING_COUNT,
} platter_finding_kind;

typedef struct {
    const char *id;     /* for machines */
    uint32_t partition; /* 0 for the disk as a whole */
    bool is_fault;      /* otherwise a harmless oddity */
    bool mendable;      /* its repair is in the plan */
    bool clouds_map;    /* with it, what the volume calls free may not be */
    char *problem;
    const char *effect, *fix;
    platter_finding_kind kind;
} platter_finding;

typedef struct {
    PLATTER_LIST(platter_finding) list;
    size_t faults;
    size_t omitted;  /* beyond the first few of a kind on one volume */
    bool incomplete; /* memory ran out */

    bool skips_labels;  /* the check leaves them alone */
    uint32_t partition; /* that new findings concern */
    size_t seen[PLATTER_FINDING_COUNT];
} platter_findings;

#endif
