/* Sizes, text and checksums. */
#include "base/checksum.h"
#include "support.h"

static void sizes_read_in_every_form(void **state)
{
    static const struct {
        const char *text;
        uint64_t bytes;
    } cases[] = {
        {"512M", 512 * MIB}, {"512MiB", 512 * MIB},   {"512 mib", 512 * MIB}, {"1.5G", 3 * GIB / 2},
        {"2GB", 2000000000}, {" 2 gb ", 2000000000},  {"2048s", MIB},         {"2048 S", MIB},
        {"50%", 5 * GIB},    {"12.5 %", 5 * GIB / 4}, {"4096", 4096},         {"+1k", KIB},
        {".5T", 512 * GIB},  {"1.44MB", 1440000},
    };
    uint64_t bytes;
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_ok(platter_size_parse(cases[i].text, 512, 10 * GIB, &bytes, &error));
        assert_int_equal(bytes, cases[i].bytes);
    }
    static const char *const wrong[] = {"", "M", "-1M", "1,5G", "1X", "1.5", "1MM", "1 2M", "0x10"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_refused(platter_size_parse(wrong[i], 512, GIB, &bytes, &error), "not a size");
    assert_refused(platter_size_parse("99999999999999999999", 512, 0, &bytes, &error), "too large");
    assert_refused(platter_size_parse("16E", 512, 0, &bytes, &error), "too large");
    assert_refused(platter_size_parse("50%", 512, 0, &bytes, &error), "percentage");
}

static void sizes_print_rounded(void **state)
{
    (void)state;
    assert_string_equal(platter_size_format(0).text, "0 B");
    assert_string_equal(platter_size_format(1474560).text, "1.4 MiB");
    assert_string_equal(platter_size_format(GIB - 1).text, "1 GiB");
    assert_string_equal(platter_size_format(UINT64_MAX).text, "16 EiB");
}

static void utf16_round_trips_and_rejects_bad_text(void **state)
{
    uint16_t units[4];
    char text[13];
    size_t count;
    (void)state;
    assert_true(platter_text_to_utf16("é😀a", units, 4, &count));
    assert_memory_equal(units, ((uint16_t[]){0xE9, 0xD83D, 0xDE00, 'a'}), sizeof units);
    platter_text_from_utf16(units, count, text);
    assert_string_equal(text, "é😀a");
    platter_text_from_utf16(units, 2, text);
    assert_string_equal(text, "é\xEF\xBF\xBD");
    assert_false(platter_text_to_utf16("aaa😀", units, 4, &count));
    assert_false(platter_text_to_utf16("\xC0\xAF", units, 4, &count));
    assert_false(platter_text_to_utf16("\xED\xA0\x80", units, 4, &count));
    assert_true(platter_text_same("Ärger ΣΩ я", "äRGER σω Я"));
}

static void text_files_decode_however_saved(void **state)
{
    static const struct {
        const char *bytes;
        size_t length;
    } cases[] = {
        {"a\nb", 3},
        {"a\r\nb", 4},
        {"a\rb", 3},
        {"\xEF\xBB\xBF"
         "a\nb\x1A",
         7},
        {"\xFF\xFE"
         "a\0\r\0\n\0b\0",
         10},
        {"\xFE\xFF\0a\0\n\0b", 8},
        {"a\0\n\0b\0", 6},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *text = must(
            platter_text_decode_file((const uint8_t *)cases[i].bytes, cases[i].length, &error));
        assert_string_equal(text, "a\nb");
        free(text);
    }
    assert_refused(platter_text_decode_file((const uint8_t *)"ab\0c", 4, &error) != NULL,
                   "not a text file");
}

static void checksums_never_change(void **state)
{
    static const uint8_t empty_gpt[16384];
    (void)state;
    assert_int_equal(platter_checksum_crc32(empty_gpt, sizeof empty_gpt), 0xAB54D286);
    /* Stored undo records depend on this value. */
    assert_int_equal(platter_checksum_hash(7, "The quick brown fox jumps over the lazy dog", 43),
                     UINT64_C(0xC50E8E77C9175864));
}

static void progress_has_phase_speed_and_time_and_stops_at_the_total(void **state)
{
    platter_meter meter = {0};
    (void)state;
    assert_true(platter_meter_update(&meter, 1000, PLATTER_PHASE_WRITING, 0, 1000 * MIB));
    assert_false(platter_meter_update(&meter, 1050, PLATTER_PHASE_WRITING, MIB, 1000 * MIB));
    assert_true(platter_meter_update(&meter, 11000, PLATTER_PHASE_WRITING, 100 * MIB, 1000 * MIB));
    assert_string_equal(meter.line, "Written: 100 MiB of 1000 MiB (10%), 10 MiB/s, 1:31 left");
    assert_true(platter_meter_update(&meter, 12000, PLATTER_PHASE_VERIFYING, 3 * MIB, 2 * MIB));
    assert_string_equal(meter.line, "Verified: 2 MiB of 2 MiB (100%)");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_read_in_every_form),
        cmocka_unit_test(sizes_print_rounded),
        cmocka_unit_test(utf16_round_trips_and_rejects_bad_text),
        cmocka_unit_test(text_files_decode_however_saved),
        cmocka_unit_test(checksums_never_change),
        cmocka_unit_test(progress_has_phase_speed_and_time_and_stops_at_the_total)};
    return RUN(tests);
}
