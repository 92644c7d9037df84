/* Gathering findings. */
#ifndef PLATTER_FS_FINDINGS_PRIVATE_H
#define PLATTER_FS_FINDINGS_PRIVATE_H

#include "fs/fs.h"
#include "platter/fs/findings.h"

void platter_findings_start(platter_findings *findings, uint32_t partition);
void platter_findings_add(platter_findings *findings, platter_finding_kind kind, bool mendable,
                          const char *format, ...) PLATTER_PRINTF(4, 5);
/* Adds that the dirty flag is set, and says whether it may be cleared: only if all that was found
 * from `first` on is mended. */
bool platter_findings_add_dirty(platter_findings *findings, size_t first);
/* Takes back the repairs of the findings from `first` on, and gives them this fix instead. */
void platter_findings_withhold(platter_findings *findings, size_t first, const char *fix);
/* Whether the current volume's FATs and folders contradict each other or its boot sector. */
bool platter_findings_incoherent(const platter_findings *findings);
void platter_findings_free(platter_findings *findings);

#endif
