/* A draft: how a disk is to be, with nothing written yet. create, apply, mkfs and the TUI each
 * build one, and one function turns it into a change. */
#ifndef PLATTER_DRAFT_H
#define PLATTER_DRAFT_H

#include "draft/format.h"
#include "survey/lost.h"

/* A volume to make. The recipe's strings must outlive the draft. */
typedef struct {
    uint32_t tag;          /* of its partition; 0 where it has none */
    uint64_t offset_bytes; /* from the start of the disk, where it has none */
    uint64_t size_bytes;   /* 0: all that there is */
    bool keep_type;        /* of the partition */
    platter_recipe recipe;
} platter_order;

typedef struct {
    platter_disk *disk;
    platter_table table;
    platter_geometry_source geometry_source;
    PLATTER_LIST(platter_order) orders;
    bool install_mbr;
    const char *mbr_path; /* the code to install; NULL for ours */
    bool retranslate;     /* make every CHS field and BPB agree with the table's geometry */
    bool mend_table;      /* write the table even if no partition has changed */
    const platter_search *rescued; /* whose finds are mended, or NULL; it must outlive the draft */
    uint64_t image_bytes;          /* not 0: the image starts afresh, at this size */
} platter_draft;

typedef struct {
    const platter_settings *settings;
    bool append;          /* to the table that is there */
    platter_plan *keeper; /* of what the script's lines read; it must outlive the draft */
} platter_script_options;

/* The disk as it is. */
void platter_draft_init(platter_draft *draft, const platter_survey *survey);
bool platter_draft_copy(platter_draft *copy, const platter_draft *draft, platter_error *error);
void platter_draft_free(platter_draft *draft);

/* Forgets all that is in an image, and gives it a new size. */
bool platter_draft_renew(platter_draft *draft, uint64_t size_bytes,
                         const platter_settings *settings, platter_error *error);
/* Replaces the table by an empty one, or by none. */
bool platter_draft_start_table(platter_draft *draft, platter_table_kind kind,
                               const platter_stamp *stamp, platter_error *error);
/* Adds a partition at a gap's start, with the default type. `logical` is for MBR. */
bool platter_draft_add(platter_draft *draft, const platter_gap *gap, platter_partition *partition,
                       const platter_stamp *stamp, platter_error *error);
void platter_draft_remove(platter_draft *draft, uint32_t number);
/* Refuses to cut into a file system that is there and is to stay. */
bool platter_draft_resize(platter_draft *draft, const platter_survey *survey, uint32_t number,
                          uint64_t sector_count, const platter_stamp *stamp, platter_error *error);
bool platter_draft_match_type(platter_draft *draft, const platter_partition *partition,
                              platter_fs fs, platter_error *error);
/* Checks the order, sets the partition's type to match, and replaces any earlier order for it. */
bool platter_draft_order(platter_draft *draft, const platter_order *order,
                         const platter_stamp *stamp, platter_error *error);
/* Asks for the disk to be rewritten for the table's geometry. FAT partitions that then end beyond
 * cylinder 1023 get an LBA type. */
void platter_draft_set_retranslate(platter_draft *draft);
/* Asks for a sound GPT's backup to move to the end of a disk that has grown, if that is blank. */
void platter_draft_follow_growth(platter_draft *draft);
/* Lays out an empty MBR table as the SD Association does for a card of its size. */
bool platter_draft_lay_out_sd(platter_draft *draft, platter_order *order,
                              const platter_stamp *stamp, platter_error *error);
/* Sets the active flag, and asks for MBR code. Another system's stays, unless it is to be replaced
 * or the table is new. */
bool platter_draft_make_bootable(platter_draft *draft, uint32_t number, bool replaces_code,
                                 platter_error *error);
/* Before a new table gets its partitions: the geometry and the alignment that DOS expects. */
void platter_draft_suit_dos(platter_draft *draft, const platter_settings *settings);
/* Makes a partition the one that this DOS boots from, or says why it cannot be. */
bool platter_draft_admit_dos(platter_draft *draft, const platter_dos *dos, uint32_t number,
                             platter_error *error);
/* On an image that is to boot, looks for a geometry that an emulator will guess from the table, and
 * may end a first partition that is still to be formatted a little earlier for it. A geometry that
 * was given stays. Says whether the two now agree. */
bool platter_draft_suit_emulator(platter_draft *draft, bool may_shorten);
/* Replaces the table by a script's, with the volumes that its lines ask for. Relative paths in it
 * count from the working folder. `text` must outlive the draft. */
bool platter_draft_load_script(platter_draft *draft, char *text,
                               const platter_script_options *options, platter_notes *notes,
                               platter_error *error);

/* Gives each find an entry, in a table of this kind or, with NONE, of the likeliest. Entries that
 * are in nobody's way stay. `*changed` is false if there is nothing to do. */
bool platter_draft_rescue(platter_draft *draft, const platter_survey *survey,
                          const platter_search *search, platter_table_kind kind,
                          const platter_stamp *stamp, bool *changed, platter_error *error);
/* The part of planning which restores their boot sectors. */
bool platter_draft_mend_finds(const platter_draft *draft, platter_change *change,
                              platter_error *error);

const platter_order *platter_draft_find_order(const platter_draft *draft, uint32_t tag);
const platter_partition *platter_draft_partition(const platter_draft *draft, uint32_t tag);
bool platter_draft_mkfs_target(const platter_draft *draft, const platter_order *order,
                               platter_mkfs_target *target, platter_error *error);
/* The surveyed volume that a partition of the draft still holds whole, or NULL. */
const platter_volume *platter_draft_kept_volume(const platter_draft *draft,
                                                const platter_survey *survey,
                                                const platter_partition *partition);

/* Plans it all, and lists what it does and what it destroys. */
bool platter_draft_plan(const platter_draft *draft, const platter_survey *survey,
                        const platter_settings *settings, platter_change *change,
                        platter_error *error);
/* Finds what would go wrong with one order's files, short of running an outside formatter. */
bool platter_draft_rehearse(const platter_draft *draft, const platter_order *order,
                            const platter_settings *settings, platter_error *error);
/* The part of planning which concerns the table. */
bool platter_draft_plan_table(const platter_draft *draft, const platter_survey *survey,
                              platter_change *change, platter_error *error);
/* Puts that into words, and says whether it must be written. */
bool platter_draft_describe_table(const platter_draft *draft, const platter_survey *survey,
                                  platter_change *change);
/* The part which rewrites the geometry in the boot sectors that stay. */
bool platter_draft_retranslate(const platter_draft *draft, const platter_survey *survey,
                               platter_change *change, platter_error *error);

#endif
