/* The preview stops a resizer that is broken, whichever part of its work it leaves out. */
#include "job/reshape.h"
#include "support.h"

enum { DISK_BYTES = 8 << 20, FILE_BYTES = 400000 };
static uint8_t bytes[DISK_BYTES], original[DISK_BYTES];

/* Makes the step write what is there already. */
static void leave_out(platter_step *step)
{
    if (step->kind == PLATTER_STEP_WRITE)
        memcpy(step->bytes, original + step->offset, step->length);
    else
        *step = (platter_step){.kind = PLATTER_STEP_BARRIER};
}

/* Whether the preview passes it; if so it is written. `*more` says whether it has such a step. */
static bool resize_without(platter_disk *disk, uint64_t size_bytes, size_t step, bool *more)
{
    platter_layer *top = NULL;
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_planner planner = {.survey = survey, .settings = &settings};
    assert_ok(platter_layer_push(&top, &planner, &error) &&
              platter_plan_resize(&planner, 1, size_bytes, &error));
    platter_plan *plan = &planner.change->plan;
    if ((*more = step < plan->steps.count))
        leave_out(&plan->steps.items[step]);
    const bool passes = platter_layer_seal(top, &settings, &error);
    if (passes)
        assert_ok(platter_plan_apply(plan, &(platter_apply_options){0}, &error));
    else
        assert_int_equal(error.kind, PLATTER_ERROR_UNSOUND);
    platter_layers_drop(&top, NULL);
    platter_survey_free(survey);
    return passes;
}

static void try_each_step(const char *script, uint64_t size_bytes)
{
    platter_disk *disk = must(platter_disk_memory(fill_old(bytes, DISK_BYTES), DISK_BYTES, &error));
    size_t stopped = 0;
    bool more = true, passes = false;
    write_pattern("tree/a.bin", 2 * MIB, 1);
    write_pattern("tree/sub/b.bin", FILE_BYTES, 2);
    write_pattern("tree/z.bin", FILE_BYTES, 3);
    apply_script(disk, script);
    assert_ok(change_files(disk, 1, 'r', "/a.bin", NULL));
    memcpy(original, bytes, DISK_BYTES);
    for (size_t step = 0; more; step++) {
        memcpy(bytes, original, DISK_BYTES);
        passes = resize_without(disk, size_bytes, step, &more);
        stopped += !passes;
        assert_ok(holds_pattern(disk, 1, "/sub/b.bin", FILE_BYTES, 2) &&
                  holds_pattern(disk, 1, "/z.bin", FILE_BYTES, 3));
        assert_int_equal(count_faults(disk), 0);
    }
    assert_true(passes && stopped >= 3);
    platter_disk_close(disk, NULL);
}

static void a_broken_resizer_is_stopped_or_harmless(void **state)
{
    (void)state;
    try_each_step("size=4M, fs=fat16, from=tree", 1 * MIB);
    try_each_step("size=4M, fs=fat12, from=tree", 7 * MIB);
    try_each_step("size=6M, fs=exfat, from=tree", 2 * MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_broken_resizer_is_stopped_or_harmless)};
    return RUN(tests);
}
