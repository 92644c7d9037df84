/* CHS arithmetic, translations and inference. */
#include "support.h"

static const char *translated(platter_geometry physical, platter_translation mode)
{
    static platter_word word;
    platter_geometry logical;
    word = platter_geometry_translate(physical, mode, &logical, &error)
               ? platter_geometry_format(logical)
               : (platter_word){"refused"};
    return word.text;
}

static void addresses_convert_and_never_wrap(void **state)
{
    const platter_geometry floppy = {80, 2, 18};
    platter_geometry parsed;
    uint64_t lba;
    (void)state;
    assert_ok(platter_chs_to_lba(floppy, (platter_chs){15, 1, 7}, &lba, &error));
    assert_int_equal(lba, 564);
    assert_string_equal(platter_chs_format(platter_chs_from_lba(floppy, 2879)).text, "79/1/18");
    for (uint64_t each = 0; each < 2880; each++) {
        assert_ok(platter_chs_to_lba(floppy, platter_chs_from_lba(floppy, each), &lba, &error));
        assert_int_equal(lba, each);
    }
    assert_refused(platter_chs_to_lba(floppy, (platter_chs){80, 0, 1}, &lba, &error),
                   "no cylinder 80");
    assert_refused(platter_chs_to_lba(floppy, (platter_chs){0, 2, 1}, &lba, &error), "no head 2");
    assert_refused(platter_chs_to_lba(floppy, (platter_chs){0, 0, 0}, &lba, &error), "no sector 0");
    assert_refused(platter_geometry_parse("0/16/63", &parsed, &error), "zero");
    assert_refused(platter_geometry_parse("16/0", &parsed, &error), "zero");
    assert_int_equal(platter_geometry_capacity((platter_geometry){1024, 255, 63}) * 512,
                     8422686720);
}

static void the_bit_shift_table_holds_at_each_edge(void **state)
{
    (void)state;
    for (uint32_t factor = 1; factor <= 64; factor *= 2) {
        const uint32_t heads = 256 / factor;
        const uint64_t lowest = factor == 1 ? 1 : 512 * factor + 1;
        assert_string_equal(translated((platter_geometry){1024 * (uint64_t)factor, heads, 63},
                                       PLATTER_TRANSLATION_BITSHIFT),
                            "1024/256/63");
        assert_string_equal(
            translated((platter_geometry){lowest, heads, 63}, PLATTER_TRANSLATION_BITSHIFT),
            factor == 1 ? "1/256/63" : "512/256/63");
        assert_string_equal(
            translated((platter_geometry){lowest, heads + 1, 63}, PLATTER_TRANSLATION_BITSHIFT),
            "refused");
    }
    assert_string_equal(translated((platter_geometry){65537, 1, 63}, PLATTER_TRANSLATION_BITSHIFT),
                        "refused");
    assert_non_null(strstr(error.message, "lba"));
}

static void translations_match_the_reference_vectors(void **state)
{
    static const struct {
        uint64_t sectors;
        const char *results[PLATTER_TRANSLATION_COUNT];
    } cases[] = {
        {1048576, {"1024/16/63", "520/32/63", "520/32/63", "554/30/63", "520/32/63"}},
        {2097152, {"1024/16/63", "520/64/63", "520/64/63", "554/60/63", "520/64/63"}},
        {4194304, {"1024/16/63", "520/128/63", "520/128/63", "554/120/63", "520/128/63"}},
        {12096000, {"1024/16/63", "750/256/63", "1024/128/63", "800/240/63", "752/255/63"}},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (platter_translation mode = 0; mode < PLATTER_TRANSLATION_COUNT; mode++)
            assert_string_equal(translated(platter_geometry_physical(cases[i].sectors), mode),
                                cases[i].results[mode]);
    for (uint32_t heads = 16; heads <= 128; heads *= 2) {
        assert_int_equal(platter_geometry_default(UINT64_C(64512) * heads).heads, heads);
        assert_int_equal(platter_geometry_default(UINT64_C(64512) * heads + 1).heads,
                         MIN(2 * heads, 255));
    }
}

static void fields_pack_and_overflow(void **state)
{
    uint8_t field[3];
    (void)state;
    platter_chs_pack((platter_geometry){0, 8, 63}, 262143, field);
    assert_memory_equal(field, "\x01\x81\x08", 3);
    platter_chs_pack((platter_geometry){0, 16, 63}, 1032191, field);
    assert_memory_equal(field, "\x0F\xFF\xFF", 3);
    platter_chs_pack((platter_geometry){0, 16, 63}, 1032192, field);
    assert_memory_equal(field, "\xFE\xFF\xFF", 3);
    assert_true(platter_chs_agrees((platter_geometry){0, 16, 63}, 5000000,
                                   (const uint8_t *)"\xFF\xFF\xFF"));
    assert_false(platter_chs_agrees((platter_geometry){0, 16, 63}, 5000, field));
}

static void any_geometry_is_inferred_from_its_fields(void **state)
{
    (void)state;
    seed_random(1);
    for (int round = 0; round < 60; round++) {
        const platter_geometry hidden = {1000, 1 + (uint32_t)random_below(255),
                                         1 + (uint32_t)random_below(63)},
                               wrong = {0, 255, 63};
        platter_chs_sample samples[6];
        platter_geometry found;
        for (size_t i = 0; i < COUNT_OF(samples); i++) {
            samples[i].lba = random_below(platter_geometry_capacity(hidden));
            platter_chs_pack(hidden, samples[i].lba, samples[i].field);
        }
        assert_true(platter_geometry_infer(samples, COUNT_OF(samples), &wrong, 1, &found));
        assert_int_equal(found.heads, hidden.heads);
        assert_int_equal(found.sectors, hidden.sectors);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(addresses_convert_and_never_wrap),
                                       cmocka_unit_test(the_bit_shift_table_holds_at_each_edge),
                                       cmocka_unit_test(translations_match_the_reference_vectors),
                                       cmocka_unit_test(fields_pack_and_overflow),
                                       cmocka_unit_test(any_geometry_is_inferred_from_its_fields)};
    return RUN(tests);
}
