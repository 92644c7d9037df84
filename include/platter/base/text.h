/* Text. Inside platter all of it is UTF-8, whatever the locale. */
#ifndef PLATTER_TEXT_H
#define PLATTER_TEXT_H

#include <stddef.h>
#include <stdint.h>

#include "platter/base/error.h"

#define PLATTER_TEXT_INVALID UINT32_MAX

/* Takes one character off `*text`. A malformed byte is taken alone, as PLATTER_TEXT_INVALID. */
uint32_t platter_text_next(const char **text);
/* Writes up to four bytes, without a terminator, and says how many. */
size_t platter_text_encode(uint32_t character, char *out);
/* Whether a terminal could take the character for a command. */
bool platter_text_is_control(uint32_t character);
/* Fails, naming the cause, on text in another encoding. */
bool platter_text_check(const char *text, platter_error *error);

/* Fails on malformed text, or if there are more than `capacity` units. */
bool platter_text_to_utf16(const char *text, uint16_t *units, size_t capacity, size_t *count);
/* Stops at a zero unit; a lone surrogate becomes U+FFFD. `out` holds 3 * count + 1 bytes. */
void platter_text_from_utf16(const uint16_t *units, size_t count, char *out);

/* Upper case by the table that exFAT recommends, which no locale affects. */
uint32_t platter_text_upper(uint32_t character);
/* Orders and compares without regard to case. */
int platter_text_compare(const char *left, const char *right);
bool platter_text_same(const char *left, const char *right);
bool platter_text_contains(const char *text, const char *part);
/* With * and ? as wildcards. */
bool platter_text_matches(const char *text, const char *pattern);
/* What follows the last slash of a path. */
const char *platter_text_last_name(const char *path);
/* Cuts white space off both ends, in place. */
char *platter_text_trim(char *text);
/* Copies as much of the text as fits, with `with` in place of each `part`. */
void platter_text_replace(const char *text, const char *part, const char *with, char *out,
                          size_t capacity);

/* Turns a text file as editors save it (byte-order mark, UTF-16, CR or CRLF) into UTF-8 with
 * LF line ends. The caller frees the result. */
char *platter_text_decode_file(const uint8_t *bytes, size_t length, platter_error *error);

/* The upper half of a DOS code page. */
typedef struct {
    uint32_t number;
    uint16_t characters[128];
    const struct platter_pairs *pairs; /* NULL unless it has double-byte characters */
} platter_codepage;

/* Number 0 is the default, 850. */
bool platter_codepage_load(platter_codepage *page, uint32_t number, platter_error *error);
/* The byte or the two for a character, or -1 if the page lacks it. */
int platter_codepage_encode(const platter_codepage *page, uint32_t character);
/* The bytes of the first character: 1 or 2. */
size_t platter_codepage_step(const platter_codepage *page, const uint8_t *bytes, size_t length);
/* Decodes a field without its trailing spaces. `out` holds 3 * length + 1 bytes. */
void platter_codepage_decode(const platter_codepage *page, const uint8_t *bytes, size_t length,
                             char *out);

#endif
