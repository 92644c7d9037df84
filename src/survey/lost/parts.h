/* The parts of the search. */
#ifndef PLATTER_SURVEY_LOST_PARTS_H
#define PLATTER_SURVEY_LOST_PARTS_H

#include "survey/lost.h"

/* From a volume's start to the last place where most kinds keep their signature. */
#define SIGNATURE_REACH_BYTES (UINT64_C(66) << 10)

/* find.c */
/* Where it ends at the latest, and at the earliest. */
uint64_t platter_find_end(const platter_find *find);
uint64_t platter_find_least_end(const platter_find *find);
void platter_find_free(platter_find *find);
/* Makes a find of the volume that the clue is part of, if there is one. `quickly` leaves out its
 * names and its condition. */
bool platter_find_follow(const platter_search *search, const platter_clue *clue, bool quickly,
                         platter_find *find);
/* The same for whatever libblkid recognises at the start of this stretch. With `is_likely` it may
 * read all that it wants; otherwise it must first see something in the stretch's head. */
bool platter_find_by_signature(const platter_search *search, platter_span stretch, bool is_likely,
                               platter_find *find);
/* Whether a partitioner would start a partition here. */
bool platter_search_is_aligned(const platter_search *search, uint64_t offset);

/* rivals.c */
/* Puts the finds in order, and drops those that are only a part of another. */
void platter_search_sift(platter_search *search);
/* Decides which of those that overlap get an entry, and fits the sizes that are open to that. */
void platter_search_decide(platter_search *search);

/* fit.c */
void platter_search_fit(platter_search *search);

#endif
