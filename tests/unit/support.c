#include "support.h"

#include <ftw.h>
#include <malloc.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "survey/check.h"

platter_error error;
const platter_settings settings = {.stamp = {1700000000, true, 1700000000}};

static char scratch[1024];
static uint64_t random_state = 1;

void check_ok(bool ok, const platter_error *cause, const char *call, int line)
{
    if (ok)
        return;
    fail_msg("line %d: %s: %s", line, call, cause->message);
    abort();
}

void check_refused(bool ok, const platter_error *cause, const char *words, int line)
{
    if (ok || strstr(cause->message, words) == NULL)
        fail_msg("line %d: expected a refusal with '%s', got '%s'", line, words,
                 ok ? "success" : cause->message);
}

void *must(void *pointer)
{
    check_ok(pointer != NULL, &error, "must", 0);
    return pointer;
}

static uint64_t next_random(uint64_t *state)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (*state ^ *state >> 31) * UINT64_C(0x9E3779B97F4A7C15) >> 8;
}

void seed_random(uint64_t seed)
{
    random_state = seed;
}

uint64_t random_below(uint64_t limit)
{
    return next_random(&random_state) % MAX(limit, 1);
}

void fill_pattern(uint8_t *bytes, size_t length, uint64_t seed)
{
    size_t at = 0;
    for (; length - at >= 8; at += 7) /* it has 56 good bits */
        put64(bytes + at, next_random(&seed));
    for (uint64_t last = next_random(&seed); at < length; at++, last >>= 8)
        bytes[at] = (uint8_t)last;
}

uint8_t *fill_old(uint8_t *bytes, size_t length)
{
    const size_t period = MIN(length, 4099);
    fill_pattern(bytes, period, 99);
    for (size_t done = period; done < length; done *= 2)
        memcpy(bytes + done, bytes, MIN(done, length - done));
    return bytes;
}

int enter_scratch(void **state)
{
    (void)state;
#ifdef M_MMAP_THRESHOLD
    /* Fresh pages for every buffer would take half of the time. */
    mallopt(M_MMAP_THRESHOLD, 32 << 20);
    mallopt(M_TRIM_THRESHOLD, 256 << 20);
#endif
    snprintf(scratch, sizeof scratch, "%s/platter-unit-XXXXXX",
             getenv("TMPDIR") != NULL ? getenv("TMPDIR") : "/tmp");
    return mkdtemp(scratch) != NULL ? chdir(scratch) : -1;
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

int leave_scratch(void **state)
{
    (void)state;
    return nftw(scratch, remove_one, 16, FTW_DEPTH | FTW_PHYS);
}

static void write_bytes(const char *path, const void *bytes, size_t length)
{
    char folder[1024];
    for (const char *slash = path; (slash = strchr(slash + 1, '/')) != NULL;) {
        snprintf(folder, sizeof folder, "%.*s", (int)(slash - path), path);
        mkdir(folder, 0777);
    }
    FILE *out = must(fopen(path, "wb"));
    assert_int_equal(fwrite(bytes, 1, length, out), length);
    assert_int_equal(fclose(out), 0);
}

void write_text(const char *path, const char *text)
{
    write_bytes(path, text, strlen(text));
}

void write_pattern(const char *path, size_t length, uint64_t seed)
{
    uint8_t *bytes = must(malloc(length + 1));
    fill_pattern(bytes, length, seed);
    write_bytes(path, bytes, length);
    free(bytes);
}

platter_undo_store scratch_store(void)
{
    static unsigned made;
    platter_undo_store store = {.record_limit_bytes = GIB,
                                .total_limit_bytes = GIB,
                                .callbacks = &platter_survey_callbacks};
    snprintf(store.folder, sizeof store.folder, "%.900s/undo-%u", scratch, made++);
    return store;
}

bool plan_script(platter_disk *disk, const char *script, platter_change *change)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    char *text = must(strdup(script));
    platter_draft draft;
    platter_draft_init(&draft, survey);
    platter_change_init(change, disk);
    const bool ok =
        platter_draft_load_script(
            &draft, text, &(platter_script_options){.settings = &settings, .keeper = &change->plan},
            NULL, &error) &&
        platter_draft_plan(&draft, survey, &settings, change, &error);
    platter_draft_free(&draft);
    platter_survey_free(survey);
    free(text);
    return ok;
}

static platter_files *open_files(platter_disk *disk, uint32_t partition, platter_change *change)
{
    platter_place place;
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_files *files = platter_survey_choose(survey, partition, &place, &error)
                               ? platter_place_open(survey, &place, &settings, change, &error)
                               : NULL;
    platter_survey_free(survey);
    return files;
}

bool plan_files(platter_disk *disk, uint32_t partition, char verb, const char *path,
                const char *source, platter_change *change)
{
    platter_change_init(change, disk);
    platter_files *files = open_files(disk, partition, change);
    bool ok = files != NULL;
    if (ok && verb == 'p')
        ok = platter_plan_put(files, &source, 1, path, NULL, change, &error);
    else if (ok)
        ok = (verb == 'r'   ? platter_files_remove(files, path, true, &error)
              : verb == 'm' ? platter_files_make_folder(files, path, &error)
                            : platter_files_set_label(files, path, &error)) &&
             platter_files_finish(files, &error);
    platter_files_close(files);
    return ok;
}

static bool commit(bool planned, platter_change *change)
{
    const bool ok =
        planned && platter_plan_apply(&change->plan, &(platter_apply_options){0}, &error);
    platter_change_free(change);
    return ok;
}

void apply_script(platter_disk *disk, const char *script)
{
    platter_change change;
    assert_ok(commit(plan_script(disk, script, &change), &change));
}

bool change_files(platter_disk *disk, uint32_t partition, char verb, const char *path,
                  const char *source)
{
    platter_change change;
    return commit(plan_files(disk, partition, verb, path, source, &change), &change);
}

static bool compare_next(void *cursor, const uint8_t *bytes, size_t length, platter_error *cause)
{
    const uint8_t **expected = cursor;
    *expected += length;
    return memcmp(*expected - length, bytes, length) == 0 ||
           platter_fail(cause, "the contents differ");
}

bool run_job(platter_disk *disk, const platter_undo_store *store, const platter_request *requests,
             size_t count)
{
    platter_job job = {
        .settings = settings, .no_undo = store == NULL, .assumes_yes = true, .store = store};
    assert_ok(platter_job_borrow(&job, disk, &error));
    for (size_t i = 0; i < count; i++)
        assert_ok(platter_job_plan(&job, &requests[i], &error));
    const bool ok = platter_job_commit(&job, &error);
    platter_job_close(&job, NULL);
    return ok;
}

bool holds_pattern(platter_disk *disk, uint32_t partition, const char *path, size_t length,
                   uint64_t seed)
{
    uint8_t *expected = must(malloc(length + 1)), *cursor = expected;
    platter_entry entry;
    fill_pattern(expected, length, seed);
    platter_files *files = open_files(disk, partition, NULL);
    const bool ok = files != NULL && platter_files_find(files, path, &entry, &error) &&
                    (entry.size_bytes == length || platter_fail(&error, "the size differs")) &&
                    platter_files_read(files, &entry, compare_next, &cursor, &error);
    platter_files_close(files);
    free(expected);
    return ok;
}

size_t count_faults_except(platter_disk *disk, const char *ids)
{
    platter_survey *survey = must(platter_survey_take(disk, &settings, &error));
    platter_report report;
    platter_change repairs;
    platter_change_init(&repairs, disk);
    assert_ok(platter_check_plan(survey, &settings, &report, &repairs, &error));
    size_t faults = 0;
    for (size_t i = 0; i < report.findings.list.count; i++) {
        const platter_finding *found = &report.findings.list.items[i];
        if (found->is_fault && strstr(ids, platter_word_format(" %s ", found->id).text) == NULL &&
            faults++ == 0)
            platter_error_set(&error, "%s: %s", found->id, found->problem);
    }
    platter_report_free(&report);
    platter_change_free(&repairs);
    platter_survey_free(survey);
    return faults;
}

size_t count_faults(platter_disk *disk)
{
    return count_faults_except(disk, "");
}

size_t count_undo_steps(const platter_undo_store *store, platter_disk *disk)
{
    platter_undo_steps steps = {0};
    assert_ok(platter_undo_list(store, disk, &steps, &error));
    free(steps.items);
    return steps.count;
}
