#include "platter/base/text.h"

#include "base/common.h"

static bool is_surrogate(uint32_t unit)
{
    return unit >= 0xD800 && unit <= 0xDFFF;
}

uint32_t platter_text_next(const char **text)
{
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *at = (const unsigned char *)(*text)++;
    if (at[0] < 0x80)
        return at[0];
    if (at[0] < 0xC2 || at[0] > 0xF4)
        return PLATTER_TEXT_INVALID;
    const size_t more = at[0] >= 0xF0 ? 3 : at[0] >= 0xE0 ? 2 : 1;
    uint32_t character = at[0] & (0x3FU >> more);
    for (size_t i = 1; i <= more; i++) {
        if ((at[i] & 0xC0) != 0x80)
            return PLATTER_TEXT_INVALID;
        character = character << 6 | (at[i] & 0x3FU);
    }
    if (character < smallest[more] || character > 0x10FFFF || is_surrogate(character))
        return PLATTER_TEXT_INVALID;
    *text += more;
    return character;
}

size_t platter_text_encode(uint32_t character, char *out)
{
    static const uint8_t lead[] = {0, 0xC0, 0xE0, 0xF0};
    const size_t more = character < 0x80 ? 0 : character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
    for (size_t i = more; i > 0; i--, character >>= 6)
        out[i] = (char)(0x80 | (character & 0x3F));
    out[0] = (char)(lead[more] | character);
    return more + 1;
}

bool platter_text_is_control(uint32_t character)
{
    const bool reorders = (character >= 0x2028 && character <= 0x202E) ||
                          (character >= 0x2066 && character <= 0x2069);
    return character < 0x20 || (character >= 0x7F && character < 0xA0) || reorders ||
           character == PLATTER_TEXT_INVALID;
}

bool platter_text_check(const char *text, platter_error *error)
{
    for (const char *at = text; *at != '\0';)
        if (platter_text_next(&at) == PLATTER_TEXT_INVALID)
            return platter_fail(error, _("'%s' is not UTF-8; save or type it in that"), text);
    return true;
}

bool platter_text_to_utf16(const char *text, uint16_t *units, size_t capacity, size_t *count)
{
    for (*count = 0; *text != '\0';) {
        uint32_t character = platter_text_next(&text);
        if (character == PLATTER_TEXT_INVALID || *count + (character > 0xFFFF) >= capacity)
            return false;
        if (character > 0xFFFF) {
            units[(*count)++] = (uint16_t)(0xD800 + ((character - 0x10000) >> 10));
            character = 0xDC00 + (character & 0x3FF);
        }
        units[(*count)++] = (uint16_t)character;
    }
    return true;
}

void platter_text_from_utf16(const uint16_t *units, size_t count, char *out)
{
    for (size_t i = 0; i < count && units[i] != 0; i++) {
        uint32_t character = units[i];
        if ((character & 0xFC00) == 0xD800 && i + 1 < count && (units[i + 1] & 0xFC00) == 0xDC00)
            character = 0x10000 + ((character & 0x3FF) << 10) + (units[++i] & 0x3FFU);
        out += platter_text_encode(is_surrogate(character) ? 0xFFFD : character, out);
    }
    *out = '\0';
}

int platter_text_compare(const char *left, const char *right)
{
    for (;;) {
        const uint32_t a = platter_text_upper(platter_text_next(&left));
        const uint32_t b = platter_text_upper(platter_text_next(&right));
        if (a != b || a == 0)
            return compare_numbers(a, b);
    }
}

bool platter_text_same(const char *left, const char *right)
{
    return platter_text_compare(left, right) == 0;
}

bool platter_text_contains(const char *text, const char *part)
{
    for (; *text != '\0'; platter_text_next(&text)) {
        const char *a = text, *b = part;
        do {
            if (*b == '\0')
                return true;
        } while (platter_text_upper(platter_text_next(&a)) ==
                 platter_text_upper(platter_text_next(&b)));
    }
    return *part == '\0';
}

char *platter_text_trim(char *text)
{
    static const char space[] = " \t\r\n\f\v";
    text += strspn(text, space);
    size_t length = strlen(text);
    while (length > 0 && strchr(space, text[length - 1]) != NULL)
        text[--length] = '\0';
    return text;
}

const char *platter_text_last_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash != NULL ? slash + 1 : path;
}

bool platter_text_matches(const char *text, const char *pattern)
{
    const char *after_star = NULL, *resume = text;
    while (*text != '\0') {
        const uint32_t wanted = *pattern != '\0' ? platter_text_next(&pattern) : 0;
        if (wanted == '*') {
            after_star = pattern;
            resume = text;
        } else if (platter_text_upper(platter_text_next(&text)) != platter_text_upper(wanted) &&
                   wanted != '?') {
            if (after_star == NULL)
                return false;
            platter_text_next(&resume);
            text = resume;
            pattern = after_star;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

void platter_text_replace(const char *text, const char *part, const char *with, char *out,
                          size_t capacity)
{
    size_t used = 0;
    for (const char *found; used < capacity && (found = strstr(text, part)) != NULL;
         text = found + strlen(part))
        used += (size_t)snprintf(out + used, capacity - used, "%.*s%s", (int)(found - text), text,
                                 with);
    if (used < capacity)
        snprintf(out + used, capacity - used, "%s", text);
}
