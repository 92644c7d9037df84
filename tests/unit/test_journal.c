/* The undo record as a journal: it grows while a change is under way, and may be torn anywhere. */
#include <fcntl.h>
#include <unistd.h>

#include "disk/undo/store.h"
#include "fragile.h"
#include "support.h"

enum { DISK_BYTES = 4 << 20, ROUNDS = 6 };
static uint8_t bytes[DISK_BYTES], original[DISK_BYTES], fresh[DISK_BYTES];
static fragile_disk fragile;
static platter_disk *const disk = &fragile.disk;

/* A stream learns what it overwrites only as it goes. Its last round is saved and not flushed. */
static void stream(undo_record *record, const platter_apply_options *options, uint64_t rounds)
{
    record_saver saver = {.record = record, .disk = disk, .options = options};
    for (uint64_t round = 0; round <= rounds; round++) {
        const uint64_t start = 512 * random_below(5000), length = 512 * (1 + random_below(3000));
        assert_ok(platter_journal_save(&saver, PLATTER_ONE_SPAN(start, start + length), &error));
        if (round == rounds)
            return;
        assert_ok(platter_journal_flush(record, &error) &&
                  disk->ops->write(disk, start, fresh + 512 * round, length, &error));
        record->done_bytes = round + 1;
        assert_ok(platter_journal_set_state(record, RECORD_STARTED, &error));
    }
}

static void tear(const undo_record *record)
{
    const uint64_t place =
        record->flushed_length + random_below(record->length - record->flushed_length);
    const uint64_t how = random_below(3);
    if (how == 0)
        assert_int_equal(ftruncate(record->fd, (off_t)place), 0);
    else
        assert_int_equal(
            pwrite(record->fd, fresh, 100, (off_t)(how == 1 ? place : RECORD_STATE_AT)), 100);
}

static void a_journal_that_grew_and_was_torn_restores(void **state)
{
    (void)state;
    fill_pattern(original, DISK_BYTES, 1);
    fill_pattern(fresh, DISK_BYTES, 2);
    memset(original + MIB, 0, 300000);
    for (uint64_t seed = 0; seed < 40; seed++) {
        const platter_undo_store store = scratch_store();
        const platter_apply_options options = {.undo = &store};
        platter_undo_steps steps = {0};
        platter_spans shared = {0};
        platter_plan plan;
        undo_record record;
        seed_random(seed);
        fragile_open(&fragile, memcpy(bytes, original, DISK_BYTES), DISK_BYTES);
        platter_plan_init(&plan, disk);
        assert_ok(platter_record_save(&plan, &options, &record, &shared, &error));
        stream(&record, &options, seed % ROUNDS);
        assert_ok(platter_undo_list(&store, disk, &steps, &error));
        assert_true(steps.count == 1 && !steps.items->finished &&
                    steps.items->done_bytes == seed % ROUNDS);
        tear(&record);
        platter_record_close(&record);
        fragile_restart(&fragile, 50);
        assert_ok(platter_undo_last(&store, disk, &(platter_undo_options){0}, NULL, &error));
        assert_int_equal(memcmp(bytes, original, DISK_BYTES), 0);
        fragile_restart(&fragile, 0);
        free(steps.items);
        platter_plan_free(&plan);
    }
}

static void sets_of_spans_match_a_model(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 3000; seed++) {
        platter_spans sets[2] = {0};
        uint64_t bits[2] = {0}, found = 0;
        seed_random(seed);
        for (uint64_t i = random_below(12); i > 0; i--) {
            const uint64_t start = random_below(52), length = random_below(12),
                           which = random_below(2);
            platter_spans_add(&sets[which], start, start + length);
            bits[which] |= ((UINT64_C(1) << length) - 1) << start;
        }
        platter_spans_normalise(&sets[0]);
        platter_spans_normalise(&sets[1]);
        assert_int_equal(platter_spans_meet(&sets[0], &sets[1]), (bits[0] & bits[1]) != 0);
        (seed % 3 == 0   ? platter_spans_join
         : seed % 3 == 1 ? platter_spans_subtract
                         : platter_spans_intersect)(&sets[0], &sets[1]);
        for (uint64_t bit = 0; bit < 64; bit++)
            found |= (uint64_t)platter_spans_touch(&sets[0], bit, bit + 1) << bit;
        assert_int_equal(found, seed % 3 == 0   ? bits[0] | bits[1]
                                : seed % 3 == 1 ? bits[0] & ~bits[1]
                                                : bits[0] & bits[1]);
        assert_int_equal(platter_spans_total(&sets[0]), __builtin_popcountll(found));
        platter_spans_free(&sets[0]);
        platter_spans_free(&sets[1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_journal_that_grew_and_was_torn_restores),
                                       cmocka_unit_test(sets_of_spans_match_a_model)};
    return RUN(tests);
}
