/* Text files as editors save them. */
#include <iconv.h>

#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/text.h"

static bool open_converter(iconv_t *converter, const char *to, const char *from)
{
    *converter = iconv_open(to, from);
    return (intptr_t)*converter != -1;
}

/* Returns the number of bytes made, or SIZE_MAX. */
static size_t convert(iconv_t converter, const uint8_t *bytes, size_t length, char *out,
                      size_t capacity)
{
    char *in; /* iconv() does not write to its input, though its prototype lacks the const */
    memcpy(&in, &bytes, sizeof in);
    size_t room = capacity;
    if (iconv(converter, &in, &length, &out, &room) == SIZE_MAX ||
        iconv(converter, NULL, NULL, &out, &room) == SIZE_MAX)
        return SIZE_MAX;
    return capacity - room;
}

/* By byte-order mark, or by the zero bytes around a first character that is ASCII. */
static const char *wide_encoding(const uint8_t *bytes, size_t length)
{
    if (length >= 4 && get32(bytes) == 0xFEFF)
        return "UTF-32LE";
    if (length >= 4 && get32(bytes) == 0xFFFE0000)
        return "UTF-32BE";
    if (length >= 2 && (get16(bytes) == 0xFEFF || (bytes[0] != 0 && bytes[1] == 0)))
        return "UTF-16LE";
    if (length >= 2 && (get16(bytes) == 0xFFFE || (bytes[0] == 0 && bytes[1] != 0)))
        return "UTF-16BE";
    return NULL;
}

static void tidy_lines(char *text)
{
    char *out = text;
    for (const char *in = text; *in != '\0'; in++) {
        /* Files joined with cat have a byte-order mark at each join. */
        if (strncmp(in, "\xEF\xBB\xBF", 3) == 0)
            in += 2;
        else if (*in == '\r' && in[1] != '\n')
            *out++ = '\n';
        else if (*in != '\r' && !(*in == 0x1A && in[1] == '\0')) /* DOS ends a file with Ctrl-Z */
            *out++ = *in;
    }
    *out = '\0';
}

char *platter_text_decode_file(const uint8_t *bytes, size_t length, platter_error *error)
{
    char *text = calloc(length + 1, 2);
    if (text == NULL) {
        platter_error_memory(error);
        return NULL;
    }
    const char *encoding = wide_encoding(bytes, length);
    size_t made = SIZE_MAX;
    iconv_t converter;
    if (encoding == NULL) {
        memcpy(text, bytes, length);
        made = length;
    } else if (open_converter(&converter, "UTF-8", encoding)) {
        made = convert(converter, bytes, length, text, length * 2);
        iconv_close(converter);
    }
    if (made != strlen(text)) {
        platter_error_set(error, _("this is not a text file in UTF-8 or UTF-16"));
        free(text);
        return NULL;
    }
    tidy_lines(text);
    return text;
}
