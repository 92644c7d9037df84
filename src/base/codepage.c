/* DOS code pages. 437 and 850 are built in, since many systems lack iconv's modules for them. */
#include <iconv.h>

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/size.h"
#include "platter/base/text.h"

enum { UNKNOWN = 0xFFFD };

static const platter_codepage built_in[] = {
    {437,
     {0x00C7, 0x00FC, 0x00E9, 0x00E2, 0x00E4, 0x00E0, 0x00E5, 0x00E7, 0x00EA, 0x00EB, 0x00E8,
      0x00EF, 0x00EE, 0x00EC, 0x00C4, 0x00C5, 0x00C9, 0x00E6, 0x00C6, 0x00F4, 0x00F6, 0x00F2,
      0x00FB, 0x00F9, 0x00FF, 0x00D6, 0x00DC, 0x00A2, 0x00A3, 0x00A5, 0x20A7, 0x0192, 0x00E1,
      0x00ED, 0x00F3, 0x00FA, 0x00F1, 0x00D1, 0x00AA, 0x00BA, 0x00BF, 0x2310, 0x00AC, 0x00BD,
      0x00BC, 0x00A1, 0x00AB, 0x00BB, 0x2591, 0x2592, 0x2593, 0x2502, 0x2524, 0x2561, 0x2562,
      0x2556, 0x2555, 0x2563, 0x2551, 0x2557, 0x255D, 0x255C, 0x255B, 0x2510, 0x2514, 0x2534,
      0x252C, 0x251C, 0x2500, 0x253C, 0x255E, 0x255F, 0x255A, 0x2554, 0x2569, 0x2566, 0x2560,
      0x2550, 0x256C, 0x2567, 0x2568, 0x2564, 0x2565, 0x2559, 0x2558, 0x2552, 0x2553, 0x256B,
      0x256A, 0x2518, 0x250C, 0x2588, 0x2584, 0x258C, 0x2590, 0x2580, 0x03B1, 0x00DF, 0x0393,
      0x03C0, 0x03A3, 0x03C3, 0x00B5, 0x03C4, 0x03A6, 0x0398, 0x03A9, 0x03B4, 0x221E, 0x03C6,
      0x03B5, 0x2229, 0x2261, 0x00B1, 0x2265, 0x2264, 0x2320, 0x2321, 0x00F7, 0x2248, 0x00B0,
      0x2219, 0x00B7, 0x221A, 0x207F, 0x00B2, 0x25A0, 0x00A0},
     NULL},
    {850,
     {0x00C7, 0x00FC, 0x00E9, 0x00E2, 0x00E4, 0x00E0, 0x00E5, 0x00E7, 0x00EA, 0x00EB, 0x00E8,
      0x00EF, 0x00EE, 0x00EC, 0x00C4, 0x00C5, 0x00C9, 0x00E6, 0x00C6, 0x00F4, 0x00F6, 0x00F2,
      0x00FB, 0x00F9, 0x00FF, 0x00D6, 0x00DC, 0x00F8, 0x00A3, 0x00D8, 0x00D7, 0x0192, 0x00E1,
      0x00ED, 0x00F3, 0x00FA, 0x00F1, 0x00D1, 0x00AA, 0x00BA, 0x00BF, 0x00AE, 0x00AC, 0x00BD,
      0x00BC, 0x00A1, 0x00AB, 0x00BB, 0x2591, 0x2592, 0x2593, 0x2502, 0x2524, 0x00C1, 0x00C2,
      0x00C0, 0x00A9, 0x2563, 0x2551, 0x2557, 0x255D, 0x00A2, 0x00A5, 0x2510, 0x2514, 0x2534,
      0x252C, 0x251C, 0x2500, 0x253C, 0x00E3, 0x00C3, 0x255A, 0x2554, 0x2569, 0x2566, 0x2560,
      0x2550, 0x256C, 0x00A4, 0x00F0, 0x00D0, 0x00CA, 0x00CB, 0x00C8, 0x0131, 0x00CD, 0x00CE,
      0x00CF, 0x2518, 0x250C, 0x2588, 0x2584, 0x00A6, 0x00CC, 0x2580, 0x00D3, 0x00DF, 0x00D4,
      0x00D2, 0x00F5, 0x00D5, 0x00B5, 0x00FE, 0x00DE, 0x00DA, 0x00DB, 0x00D9, 0x00FD, 0x00DD,
      0x00AF, 0x00B4, 0x00AD, 0x00B1, 0x2017, 0x00BE, 0x00B6, 0x00A7, 0x00F7, 0x00B8, 0x00B0,
      0x00A8, 0x00B7, 0x00B9, 0x00B3, 0x00B2, 0x25A0, 0x00A0},
     NULL}};

/* The pairs of the double-byte page that was loaded last; a run of the program uses one. */
static struct platter_pairs {
    uint32_t number;
    uint16_t characters[0x10000], codes[0x10000]; /* 0: there is none */
} pairs;

/* 0 if the bytes are not one character. */
static uint16_t convert(iconv_t converter, uint32_t code)
{
    char bytes[2] = {(char)(code >> 8), (char)code}, unit[8], *in = bytes + (code < 0x100),
         *out = unit;
    size_t length = code < 0x100 ? 1 : 2, room = sizeof unit;
    const bool ok = iconv(converter, &in, &length, &out, &room) != SIZE_MAX;
    return iconv(converter, NULL, NULL, &out, &room) != SIZE_MAX && ok && out == unit + 2
               ? get16((const uint8_t *)unit)
               : 0;
}

static void load_pairs(iconv_t converter, const platter_codepage *page)
{
    memset(&pairs, 0, sizeof pairs);
    pairs.number = page->number;
    for (uint32_t code = 0x8000; code <= 0xFFFF; code++) {
        const uint16_t character =
            page->characters[(code >> 8) - 0x80] == UNKNOWN ? convert(converter, code) : 0;
        pairs.characters[code] = character;
        if (character != 0 && pairs.codes[character] == 0)
            pairs.codes[character] = (uint16_t)code;
    }
}

bool platter_codepage_load(platter_codepage *page, uint32_t number, platter_error *error)
{
    if (number == 0 || number == 437 || number == 850) {
        *page = built_in[number != 437];
        return true;
    }
    iconv_t converter = iconv_open("UTF-16LE", platter_word_format("CP%u", number).text);
    if ((intptr_t)converter == -1)
        return platter_fail(
            error, _("this system's iconv does not know code page %u; try 437 or 850"), number);
    *page = (platter_codepage){
        .number = number,
        .pairs = number == 932 || number == 936 || number == 949 || number == 950 ? &pairs : NULL};
    for (uint32_t i = 0; i < COUNT_OF(page->characters); i++)
        if ((page->characters[i] = convert(converter, 0x80 + i)) == 0)
            page->characters[i] = UNKNOWN;
    if (page->pairs != NULL && pairs.number != number)
        load_pairs(converter, page);
    iconv_close(converter);
    return true;
}

int platter_codepage_encode(const platter_codepage *page, uint32_t character)
{
    if (character < 0x80)
        return (int)character;
    for (int i = 0; i < 128 && character != UNKNOWN; i++)
        if (page->characters[i] == character)
            return 0x80 + i;
    return page->pairs != NULL && character <= 0xFFFF && page->pairs->codes[character] != 0
               ? page->pairs->codes[character]
               : -1;
}

size_t platter_codepage_step(const platter_codepage *page, const uint8_t *bytes, size_t length)
{
    return page->pairs != NULL && length >= 2 &&
                   page->pairs->characters[bytes[0] << 8 | bytes[1]] != 0
               ? 2
               : 1;
}

void platter_codepage_decode(const platter_codepage *page, const uint8_t *bytes, size_t length,
                             char *out)
{
    while (length > 0 && (bytes[length - 1] == ' ' || bytes[length - 1] == 0))
        length--;
    for (size_t i = 0, step; i < length; i += step) {
        step = platter_codepage_step(page, bytes + i, length - i);
        const uint32_t character = step == 2 ? pairs.characters[bytes[i] << 8 | bytes[i + 1]]
                                   : bytes[i] < 0x80 ? bytes[i]
                                                     : page->characters[bytes[i] - 0x80];
        out += platter_text_encode(character != 0 ? character : UNKNOWN, out);
    }
    *out = '\0';
}
