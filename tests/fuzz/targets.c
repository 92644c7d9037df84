#include "targets.h"

#include <sys/mman.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/checksum.h"
#include "base/common.h"
#include "disk/container.h"
#include "disk/undo.h"
#include "disk/undo/log.h"
#include "draft/draft.h"
#include "platter/base/io.h"
#include "platter/survey/inspect.h"
#include "platter/table/type.h"
#include "source/archive.h"
#include "source/archive/member.h"
#include "source/bmap.h"
#include "source/input.h"
#include "source/packing.h"
#include "source/sums.h"
#include "source/virtual/parts.h"
#include "survey/check.h"
#include "survey/undo/callbacks.h"
#include "table/script.h"

static const platter_settings settings = {.stamp = {1700000000, true, 1}};
static platter_error error;
static uint8_t bytes[1280 * 1024];

static size_t filled; /* all of `bytes` after so many is zeros */
static platter_disk_ops memory_ops, sparse_ops;

static bool write_sparse(platter_disk *disk, uint64_t offset, const uint8_t *data, size_t length,
                         platter_error *cause)
{
    filled = MAX(filled, (size_t)offset + length);
    return memory_ops.write(disk, offset, data, length, cause);
}

static void find_data(platter_disk *disk, uint64_t offset, uint64_t *start, uint64_t *end)
{
    (void)disk;
    *start = offset < filled ? offset : UINT64_MAX;
    *end = offset < filled ? round_up(filled, PLATTER_SECTOR_MIN) : UINT64_MAX;
}

/* What follows the input is a hole, which is neither cleared again nor searched. */
static platter_disk *load(const uint8_t *data, size_t size, size_t disk_bytes)
{
    memset(bytes, 0, filled);
    memcpy(bytes, data, filled = MIN(size, disk_bytes));
    filled = MAX(filled, RECORD_FRAMES_AT); /* so far the targets put hashes right */
    platter_disk *disk = platter_disk_memory(bytes, disk_bytes, &error);
    if (disk == NULL)
        abort();
    sparse_ops = memory_ops = *disk->ops;
    sparse_ops.write = write_sparse;
    sparse_ops.find_data = find_data;
    disk->ops = &sparse_ops;
    return disk;
}

static void finish(platter_change *change, bool planned)
{
    if (planned)
        (void)platter_plan_apply(&change->plan, &(platter_apply_options){0}, &error);
    platter_change_free(change);
}

static void examine(const platter_survey *survey, bool inspects)
{
    if (inspects) {
        platter_inspection inspection;
        platter_notes lines = {0};
        if (platter_inspect_disk(survey, 0, &settings, &inspection, &error))
            platter_inspection_lines(&inspection, &lines);
        platter_inspection_free(&inspection);
        platter_notes_free(&lines);
        return;
    }
    platter_report report;
    platter_change repairs;
    platter_change_init(&repairs, survey->disk);
    finish(&repairs, platter_check_plan(survey, &settings, &report, &repairs, &error));
    platter_report_free(&report);
}

/* Checksums would turn nearly every mutation away at the door, so they are put right. */
static void seal_gpt(uint8_t *header, size_t disk_bytes)
{
    const uint64_t lba = get64(header + 72),
                   length = (uint64_t)get32(header + 80) * get32(header + 84);
    if (memcmp(header, "EFI PART", 8) != 0 || header[100] != 0)
        return;
    if (lba < disk_bytes / 512 && length <= disk_bytes - lba * 512)
        put32(header + 88, platter_checksum_crc32(bytes + lba * 512, (size_t)length));
    put32(header + 16, 0);
    put32(header + 16, platter_checksum_crc32(header, 92));
}

static void edit_table(const platter_survey *survey, uint8_t choice)
{
    platter_draft draft;
    platter_change change;
    platter_gap gaps[PLATTER_GAPS_MAX], inner;
    platter_draft_init(&draft, survey);
    platter_change_init(&change, survey->disk);
    if (choice & 1)
        platter_draft_remove(&draft, choice >> 5);
    if (choice & 2)
        (void)platter_table_sort(&draft.table, &error);
    if (choice & 4 && platter_table_gaps(&draft.table, gaps) > 0) {
        const bool logical = platter_table_logical_gap(&draft.table, gaps, &inner);
        (void)platter_draft_add(&draft, gaps,
                                &(platter_partition){.start_lba = inner.start_lba,
                                                     .sector_count = 1,
                                                     .logical = logical},
                                &settings.stamp, &error);
    }
    draft.retranslate = choice & 8;
    finish(&change, platter_draft_plan(&draft, survey, &settings, &change, &error));
    platter_draft_free(&draft);
}

void fuzz_table(const uint8_t *data, size_t size)
{
    const size_t disk_bytes = 64 * KIB;
    platter_disk *disk = load(data, size, disk_bytes);
    seal_gpt(bytes + 512, disk_bytes);
    seal_gpt(bytes + disk_bytes - 512, disk_bytes);
    platter_survey *survey = platter_container_recognise(disk, &error)
                                 ? platter_survey_take(disk, &settings, &error)
                                 : NULL;
    if (survey != NULL && bytes[100] & 16)
        edit_table(survey, bytes[100]);
    else if (survey != NULL)
        examine(survey, bytes[100] & 8);
    platter_survey_free(survey);
    platter_disk_close(disk, NULL);
}

static bool discard(void *context, const uint8_t *data, size_t length, platter_error *cause)
{
    (void)context;
    (void)data;
    (void)length;
    (void)cause;
    return true;
}

static bool read_file(void *files, const char *path, const platter_entry *entry,
                      platter_error *cause)
{
    (void)path;
    (void)platter_files_time(files, entry);
    return platter_entry_is_folder(entry) || platter_files_read(files, entry, discard, NULL, cause);
}

static void use_files(const platter_survey *survey, const platter_place *place)
{
    platter_source file = {.origin = {.name = "a new and empty file"}},
                   folder = {.origin = {.name = "."},
                             .children = &file,
                             .child_count = 1,
                             .is_folder = true};
    platter_entry root;
    platter_inspection inspection;
    platter_change change;
    platter_change_init(&change, survey->disk);
    (void)platter_inspect_file(survey, place, "/platter/files.h", &settings, &inspection, &error);
    platter_inspection_free(&inspection);
    platter_files *files = platter_place_open(survey, place, &settings, &change, &error);
    if (files != NULL && platter_files_find(files, "/", &root, &error)) {
        (void)platter_files_walk(
            files, &root, &(platter_walk){.visit = read_file, .context = files, .recursive = true},
            &error);
        (void)platter_files_remove(files, "/platter", true, &error);
    }
    const bool planned =
        files != NULL && platter_files_put(files, &folder, "/sub/new", "tree", &error) &&
        platter_files_set_label(files, "X", &error) && platter_files_finish(files, &error);
    platter_files_close(files);
    finish(&change, planned);
}

static bool skips_libblkid;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(platter_probe_region) __real_platter_probe_region, __wrap_platter_probe_region;

bool __wrap_platter_probe_region(const platter_region *region, platter_signatures *found,
                                 platter_error *cause)
{
    return skips_libblkid || __real_platter_probe_region(region, found, cause);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

void fuzz_volume(const uint8_t *data, size_t size)
{
    platter_disk *disk = load(data, size, sizeof bytes);
    platter_place place;
    /* libblkid would take half of the time, and FAT, exFAT and NTFS are recognised without it. */
    skips_libblkid = size % 16 != 15;
    platter_survey *survey = platter_survey_take(disk, &settings, &error);
    if (survey != NULL && platter_survey_choose(survey, 0, &place, &error)) {
        /* The input's length chooses, so that a mutation can turn one into the other. */
        if (size % 3 == 0)
            use_files(survey, &place);
        else
            examine(survey, size % 3 == 1);
    }
    platter_survey_free(survey);
    platter_disk_close(disk, NULL);
}

static void parse_values(const char *text)
{
    uint64_t size_bytes;
    platter_geometry geometry;
    platter_chs address;
    (void)platter_size_parse(text, 4096, TIB, &size_bytes, &error);
    (void)platter_chs_parse(text, &address, &error);
    (void)platter_address_parse(text, &(platter_address){0}, &error);
    for (platter_translation mode = 0; mode < PLATTER_TRANSLATION_COUNT; mode++)
        if (platter_geometry_parse(text, &geometry, &error))
            (void)platter_geometry_translate(geometry, mode, &geometry, &error);
}

/* A script that is accepted must dump as one that is accepted too, with as many partitions. */
void fuzz_script(const uint8_t *data, size_t size)
{
    static platter_table table;
    const platter_disk shape = {.size_bytes = size % 2 ? 3 * TIB : 100 * MIB, .sector_bytes = 512};
    platter_script_extras extras = {0};
    char *text = platter_text_decode_file(data, size, &error), *dump = NULL;
    if (text == NULL)
        return;
    parse_values(text);
    platter_table_init(&table, &shape);
    if (platter_script_parse(text, &settings.stamp, &table, &extras, NULL, &error)) {
        const size_t count = table.count;
        FILE *out = open_memstream(&dump, &size);
        if (out == NULL)
            abort();
        platter_script_dump(&table, "a: b=1", out);
        if (fclose(out) != 0 ||
            !platter_script_parse(dump, &settings.stamp, &table, &extras, NULL, &error) ||
            table.count != count)
            abort();
    }
    free(dump);
    free(extras.items);
    free(text);
}

/* As with a GPT, the hashes are put right, in either format. */
static void seal_record(size_t size)
{
    const uint64_t index = get64(bytes + 40);
    if (bytes[8] == 1) {
        if (index <= size)
            put64(bytes + 72, platter_checksum_hash(0, bytes + index, size - (size_t)index));
        put64(bytes + 1616, platter_checksum_hash(0, bytes, 1616));
        return;
    }
    put64(bytes + 2040, platter_checksum_hash(0, bytes, 2040));
    put64(bytes + 2552, platter_checksum_hash(0, bytes + 2048, 504));
    for (size_t at = RECORD_FRAMES_AT; at + 24 <= size && get64(bytes + at + 8) <= size - at - 24;
         at += 24 + (size_t)get64(bytes + at + 8))
        put64(bytes + at + 16, platter_checksum_hash(at + get64(bytes + at), bytes + at + 24,
                                                     (size_t)get64(bytes + at + 8)));
}

void fuzz_record(const uint8_t *data, size_t size)
{
    platter_disk *disk = load(data, size, 64 * KIB);
    size = MIN(size, 64 * KIB);
    seal_record(size);
    const int fd = memfd_create("record", MFD_CLOEXEC);
    if (fd < 0 || !platter_io_write(fd, 0, bytes, size))
        abort();
    for (int whole = 0; whole < 2; whole++) {
        undo_record record;
        platter_spans spoilt = {0};
        uint64_t digest;
        hash_verdict heard;
        platter_judgement verdict = {0};
        const bool is_read = platter_record_open(platter_io_fd_path(fd).text, &record, &error) &&
                             platter_record_read(&record, whole, &error);
        (void)(is_read &&
               platter_digest_disk(&record.checked, disk, (written_stretch){0}, &digest, &error) &&
               platter_sector_hashes_compare(&record, disk, &heard, &error) &&
               platter_range_digests_compare(&record, disk, &(platter_apply_options){0}, &spoilt,
                                             &error) &&
               platter_survey_callbacks.judge(
                   &(platter_trial){disk, disk, &record.manifest, &spoilt, &record.saved,
                                    &record.relied, &record.overhangs, true},
                   NULL, &verdict, &error));
        platter_plan plan;
        platter_plan_init(&plan, disk);
        if (is_read && record.log.id != 0)
            (void)platter_log_take_progress(&record, &record.mark);
        if (is_read)
            platter_record_plan(&record, &(platter_origin){.name = record.file}, true, &plan);
        platter_plan_free(&plan);
        platter_notes_free(&verdict.doubts);
        platter_spans_free(&spoilt);
        platter_record_close(&record);
    }
    close(fd);
    platter_disk_close(disk, NULL);
}

static void read_sums(size_t size)
{
    sums found = {0};
    const int fd = memfd_create("sums", MFD_CLOEXEC);
    const platter_word path = platter_io_fd_path(fd);
    if (platter_io_write(fd, 0, bytes, size) &&
        platter_sums_load(&found, path.text, false, &error) &&
        (platter_sums_choose_unpacked(&found, "a/os.img.xz") || platter_sums_choose_only(&found)))
        (void)platter_sums_fail(&found, "0", "os.img", &error);
    platter_sums_free(&found);
    close(fd);
}

static void look_into(input **top, platter_disk *disk)
{
    packing found;
    virtual_disk virtual;
    member_choice choice;
    if (!platter_input_disk(top, disk, &error) ||
        !platter_packing_decode_all(top, "", &found, &error))
        return;
    if (found.kind == PACKING_ARCHIVE)
        (void)platter_member_choose(*top, &(member_query){.kind = found.name}, &choice, &error);
    else if (found.kind == PACKING_VIRTUAL)
        (void)(platter_virtual_start(&virtual, disk, found.name, &error) &&
               platter_vet(&virtual, found.qemu_format, &error));
    else if (found.kind != PACKING_SPARSE || platter_input_sparse(top, &error))
        (void)platter_input_peek(*top, 128 * KIB, &error);
}

void fuzz_download(const uint8_t *data, size_t size)
{
    size = MIN(size, 64 * KIB);
    platter_disk *disk = load(data, size, 64 * KIB);
    input *top = NULL;
    disk->size_bytes = size;
    look_into(&top, disk);
    read_sums(size);
    platter_input_close(top);
    platter_archive *archive = platter_archive_open(disk, "input", 0, &error);
    if (archive != NULL)
        (void)platter_archive_tree(archive, NULL, &error);
    platter_archive_close(archive);
    char *text = strndup((const char *)bytes, size);
    block_map map = {0};
    (void)(text != NULL && platter_bmap_parse(text, &map, &error));
    free(map.ranges.items);
    free(text);
    platter_disk_close(disk, NULL);
}
