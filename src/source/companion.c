#include "source/companion.h"

#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/text.h"
#include "source/packing.h"

#define MOST_BYTES (16 * MIB)

static char *decode(uint8_t *bytes, size_t length, platter_error *error)
{
    platter_disk *disk = platter_disk_memory(bytes, length, error);
    input *top = NULL;
    packing found;
    bool ok = disk != NULL && platter_input_disk(&top, disk, error) &&
              platter_packing_decode_all(&top, "", &found, error);
    for (size_t held = 64 * KIB; ok && !top->ended; held = MIN(2 * held, MOST_BYTES + 1))
        ok = platter_input_peek(top, held, error) &&
             (top->ahead_end <= MOST_BYTES ||
              platter_fail(error, _("unpacked, it is larger than the limit of %s"),
                           platter_size_format(MOST_BYTES).text));
    char *text = ok ? platter_text_decode_file(top->ahead, top->ahead_end, error) : NULL;
    platter_input_close(top);
    platter_disk_close(disk, NULL);
    return text;
}

static char *find_line(char *text, const char *start)
{
    for (char *at = text; (at = strstr(at, start)) != NULL; at++)
        if (at == text || at[-1] == '\n')
            return at;
    return NULL;
}

static char *next_line(char *line)
{
    line += strcspn(line, "\n");
    return line + (*line == '\n');
}

/* Headers and an empty line come before the text, in which "- " escapes a line (RFC 4880, 7). */
static bool strip_signature(char *text, bool *is_signed, platter_error *error)
{
    char *line = find_line(text, "-----BEGIN PGP SIGNED MESSAGE-----"), *out = text;
    if (!(*is_signed = line != NULL))
        return true;
    const char *end = find_line(line, "-----BEGIN PGP SIGNATURE-----");
    if (end == NULL)
        return platter_codec_fail("OpenPGP", NULL, error);
    while (line < end && line[strspn(line, " \t")] != '\n')
        line = next_line(line);
    for (line = next_line(line); line < end;) {
        char *next = next_line(line);
        line += strncmp(line, "- ", 2) == 0 ? 2 : 0;
        memmove(out, line, (size_t)(next - line));
        out += next - line;
        line = next;
    }
    *out = '\0';
    return true;
}

/* SHA256SUMS.gpg lies beside SHA256SUMS. A binary one starts with a packet tag, which text in UTF-8
 * cannot. */
static bool is_openpgp(const uint8_t *bytes, size_t length)
{
    static const char *const starts[] = {"-----BEGIN PGP SIGNATURE",
                                         "-----BEGIN PGP MESSAGE",
                                         "\x88",
                                         "\x89\x01",
                                         "\x89\x02",
                                         "\x90",
                                         "\xA3"};
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (length >= strlen(starts[i]) && memcmp(bytes, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

char *platter_companion_load(const char *path, bool *is_signed, platter_error *error)
{
    size_t length;
    uint8_t *bytes = platter_io_load(path, MOST_BYTES, &length, error);
    if (bytes == NULL)
        return NULL;
    char *text = NULL;
    if (is_openpgp(bytes, length))
        platter_error_set(
            error,
            _("this is an OpenPGP signature or message; give the text that it signs, or get that out of it with gpg --decrypt"));
    else
        text = decode(bytes, length, error);
    free(bytes);
    if (text != NULL && strip_signature(text, is_signed, error))
        return text;
    free(text);
    platter_error_prefix(error, "%s", path);
    return NULL;
}
