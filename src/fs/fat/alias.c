/* 8.3 names. */
#include "base/bytes.h"
#include "base/common.h"
#include "fs/fat/entries.h"

enum { BASE_BYTES = 8, EXTENSION_BYTES = 3 };

static bool is_short_character(int byte)
{
    return byte >= 0x80 || (byte >= 'A' && byte <= 'Z') || (byte >= '0' && byte <= '9') ||
           (byte > 0 && strchr("$%'-_@~`!(){}^#&", byte) != NULL);
}

static bool plain_part(const char *text, size_t length, uint8_t *out, uint8_t flag,
                       uint8_t *case_flags)
{
    bool lower = false, upper = false;
    for (size_t i = 0; i < length; i++) {
        const uint8_t byte = (uint8_t)text[i];
        if (byte >= 0x80)
            return false;
        out[i] = (uint8_t)platter_text_upper(byte);
        lower |= out[i] != byte;
        upper |= byte >= 'A' && byte <= 'Z';
        if (!is_short_character(out[i]))
            return false;
    }
    *case_flags |= lower ? flag : 0;
    return !(lower && upper);
}

bool platter_fat_plain_name(const char *name, uint8_t field[PLATTER_FAT_NAME_BYTES],
                            uint8_t *case_flags)
{
    const size_t base = strcspn(name, ".");
    const char *extension = name + base + (name[base] == '.');
    memset(field, ' ', PLATTER_FAT_NAME_BYTES);
    *case_flags = 0;
    return base >= 1 && base <= BASE_BYTES && strlen(extension) <= EXTENSION_BYTES &&
           !platter_name_is_device(name) &&
           plain_part(name, base, field, FAT_LOWER_BASE, case_flags) &&
           plain_part(extension, strlen(extension), field + BASE_BYTES, FAT_LOWER_EXTENSION,
                      case_flags);
}

static uint8_t lower_byte(const platter_codepage *page, uint8_t byte)
{
    if (byte < 0x80)
        return byte >= 'A' && byte <= 'Z' ? byte + 32 : byte;
    const uint32_t upper = page->characters[byte - 0x80];
    for (uint8_t i = 0; i < 128; i++)
        if (page->characters[i] != upper && platter_text_upper(page->characters[i]) == upper)
            return 0x80 + i;
    return byte;
}

void platter_fat_short_text(const platter_codepage *page, const uint8_t *field, uint8_t case_flags,
                            char *text)
{
    uint8_t bytes[PLATTER_FAT_NAME_BYTES];
    memcpy(bytes, field, sizeof bytes);
    if (bytes[0] == 0x05)
        bytes[0] = FAT_DELETED;
    for (size_t i = 0, step; case_flags != 0 && i < sizeof bytes; i += step) {
        step = platter_codepage_step(page, bytes + i, sizeof bytes - i);
        if (step == 1 && (case_flags & (i < BASE_BYTES ? FAT_LOWER_BASE : FAT_LOWER_EXTENSION)))
            bytes[i] = lower_byte(page, bytes[i]);
    }
    platter_codepage_decode(page, bytes, BASE_BYTES, text);
    text += strlen(text);
    platter_codepage_decode(page, bytes + BASE_BYTES, EXTENSION_BYTES, text + 1);
    if (text[1] != '\0')
        *text = '.';
}

/* Converts the characters from `text` to `end`, and says how many bytes that gave. */
static size_t squeeze(const platter_codepage *page, const char *text, const char *end, uint8_t *out,
                      size_t capacity, bool *lossy)
{
    size_t length = 0;
    while (text < end) {
        const uint32_t character = platter_text_next(&text);
        const int byte = platter_codepage_encode(page, platter_text_upper(character));
        const bool dropped =
            character == ' ' || character == '.' || length + (byte > 0xFF) >= capacity;
        *lossy |= dropped || !is_short_character(byte);
        if (!dropped && byte > 0xFF)
            out[length++] = (uint8_t)(byte >> 8);
        if (!dropped)
            out[length++] = is_short_character(byte) ? (uint8_t)byte : '_';
    }
    return length;
}

void platter_fat_make_alias(const platter_codepage *page, folder *in, const char *name,
                            uint8_t field[PLATTER_FAT_NAME_BYTES])
{
    const char *end = name + strlen(name), *dot = strrchr(name + strspn(name, ". "), '.');
    bool lossy = platter_name_is_device(name);
    memset(field, ' ', PLATTER_FAT_NAME_BYTES);
    const size_t base = squeeze(page, name, dot != NULL ? dot : end, field, BASE_BYTES, &lossy);
    if (dot != NULL)
        squeeze(page, dot + 1, end, field + BASE_BYTES, EXTENSION_BYTES, &lossy);
    uint8_t stem[BASE_BYTES];
    memcpy(stem, field, sizeof stem);
    /* Without loss the alias is the name itself, which is known to be free. Otherwise ~1 to ~4
     * are tried, and then the folder's own counter, so that many alike names stay fast. */
    for (uint32_t attempt = 1; lossy; attempt++) {
        const platter_word tail =
            platter_word_format("~%u", attempt <= 4 ? attempt : 5 + in->next_tail++);
        const size_t length = strlen(tail.text);
        char text[40];
        size_t kept = 0;
        while (kept + platter_codepage_step(page, stem + kept, BASE_BYTES - kept) <=
               MIN(base, BASE_BYTES - length))
            kept += platter_codepage_step(page, stem + kept, BASE_BYTES - kept);
        put_padded(field + kept, BASE_BYTES - kept, tail.text);
        platter_fat_short_text(page, field, 0, text);
        lossy = platter_name_may_exist(in, text);
    }
    if (field[0] == FAT_DELETED)
        field[0] = 0x05;
}
