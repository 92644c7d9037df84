/* One round of testing a card: marked sectors are written, read back, and given their old bytes
 * again.
 *
 * It is an ordinary plan, whose record holds all that is marked or not free. Where any of that is
 * in use, the disk is marked as under way too. On a card that wraps round, two addresses are the
 * same sector, so all old bytes are read before the first write. */
#ifndef PLATTER_JOB_CARD_ROUND_H
#define PLATTER_JOB_CARD_ROUND_H

#include "job/task.h"
#include "platter/survey/map.h"

#define NO_OFFSET UINT64_MAX

/* A stretch of the disk as it was. */
typedef struct {
    platter_span span;
    uint8_t *bytes;
} card_copy;

typedef struct {
    platter_job *job;
    platter_map *map;
    uint64_t salt;
    uint64_t done_bytes, total_bytes; /* for progress; with a total of 0, each round has its own */
    bool is_interrupted;
    bool is_unreadable; /* the cause of the last failure */
} card;

typedef struct {
    platter_spans marked;  /* each sector gets the salt, its own offset, and noise */
    platter_span flood;    /* is written whole and last, to push the rest out of the card's cache */
    const card_copy *copy; /* of that, and of all that is marked within it */
    platter_spans probes;  /* are only read */
    bool trusts_map;       /* nothing wraps, so free space need not be in the record */

    /* What it finds. */
    uint64_t first_lost; /* the lowest marked sector that did not read back */
    uint64_t distance,
        witness; /* a sector's bytes showed a multiple of that away, at `witness`; or 0 */
    int64_t flood_ms;
} card_round;

/* The caller frees the bytes, also after a failure. */
bool platter_card_copy(card *state, platter_span span, card_copy *copy, platter_error *error);
/* Whether a cut would leave the disk marked. */
bool platter_card_must_hide(const card *state, const card_round *round);
bool platter_card_check_not_interrupted(const card *state, platter_error *error);
/* It is not interrupted. */
bool platter_card_run(card *state, card_round *round, platter_error *error);

/* verdict.c */
/* Adds hints, and a loss for a fault. */
void platter_card_describe(const platter_card_test *test, platter_notes *notes);

#endif
