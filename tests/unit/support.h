/* What the unit tests share: cmocka, seeded randomness, scratch files and whole jobs. */
#ifndef PLATTER_UNIT_SUPPORT_H
#define PLATTER_UNIT_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "base/bytes.h"
#include "base/common.h"
#include "job/task.h"
#include "platter/job/copy.h"
#include "survey/undo/callbacks.h"

#include <cmocka.h>

/* For calls that take `&error`: a failure shows its message. */
#define assert_ok(call) check_ok((call), &error, #call, __LINE__)
#define assert_refused(call, words) check_refused((call), &error, words, __LINE__)
/* UNIT_TEST, a pattern, chooses among them. */
#define RUN(tests)                                                                                 \
    (cmocka_set_test_filter(getenv("UNIT_TEST")),                                                  \
     cmocka_run_group_tests(tests, enter_scratch, leave_scratch))

extern platter_error error;
extern const platter_settings settings;

void check_ok(bool ok, const platter_error *cause, const char *call, int line);
void check_refused(bool ok, const platter_error *cause, const char *words, int line);
/* For the analyser's sake: cmocka's assertions do not tell it that they end the test. */
void *must(void *pointer);

void seed_random(uint64_t seed);
uint64_t random_below(uint64_t limit);
/* The same bytes for the same seed. */
void fill_pattern(uint8_t *bytes, size_t length, uint64_t seed);

/* Each test program works in a folder of its own. */
int enter_scratch(void **state);
int leave_scratch(void **state);
void write_text(const char *path, const char *text);
void write_pattern(const char *path, size_t length, uint64_t seed);
platter_undo_store scratch_store(void);

/* Fills a disk as a used one is. */
uint8_t *fill_old(uint8_t *bytes, size_t length);

/* These plan a change against the disk as it is. */
bool plan_script(platter_disk *disk, const char *script, platter_change *change);
/* `verb` is p (put `source`), r (remove), m (make a folder) or l (label). */
bool plan_files(platter_disk *disk, uint32_t partition, char verb, const char *path,
                const char *source, platter_change *change);
/* These commit it too, without an undo record. */
void apply_script(platter_disk *disk, const char *script);
bool change_files(platter_disk *disk, uint32_t partition, char verb, const char *path,
                  const char *source);

/* Makes the requests of a job on the disk, and commits them with a yes. `store` may be NULL. */
bool run_job(platter_disk *disk, const platter_undo_store *store, const platter_request *requests,
             size_t count);

/* Whether the volume has this file, with exactly this pattern in it. */
bool holds_pattern(platter_disk *disk, uint32_t partition, const char *path, size_t length,
                   uint64_t seed);
size_t count_faults(platter_disk *disk);
/* The same, but for those whose ids are among these words, which have a space on either side. */
size_t count_faults_except(platter_disk *disk, const char *ids);
size_t count_undo_steps(const platter_undo_store *store, platter_disk *disk);

#endif
