/* What the fuzzers feed their inputs to. */
#ifndef PLATTER_FUZZ_TARGETS_H
#define PLATTER_FUZZ_TARGETS_H

#include <stddef.h>
#include <stdint.h>

/* A disk's first sectors: containers, the MBR, EBRs and the GPT. */
void fuzz_table(const uint8_t *data, size_t size);
/* A FAT, exFAT or NTFS volume: checked, inspected, read and changed. */
void fuzz_volume(const uint8_t *data, size_t size);
/* A script, and every value that the command line takes. */
void fuzz_script(const uint8_t *data, size_t size);
/* A download or an archive, and a block map. */
void fuzz_download(const uint8_t *data, size_t size);
/* An undo record. */
void fuzz_record(const uint8_t *data, size_t size);

/* pool.c */
void pool_begin(void);
void pool_end(void);

#endif
