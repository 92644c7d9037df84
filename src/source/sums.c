/* Checking a download against its published SHA-256. */
#include "base/common.h"
#include "platter/base/io.h"
#include "platter/base/text.h"
#include "source/download.h"
#include "source/hash.h"
#include "source/input.h"

bool platter_sha256_compare(const char *found, const char *wanted, platter_error *error)
{
    return platter_text_same(found, wanted) ||
           platter_fail(error, _("its SHA-256 is %s and not %s, so it is damaged or another file"),
                        found, wanted);
}

/* "DIGEST  name", "DIGEST *name" or "SHA256 (name) = DIGEST". Gives the digest, or NULL. */
static const char *split_line(char *line, const char **name)
{
    char *close = strrchr(line, ')');
    if (strncmp(line, "SHA256 (", 8) == 0 && close != NULL) {
        *close = '\0';
        *name = line + 8;
        line = close + 1 + strspn(close + 1, " =");
        return platter_hash_digits(line) == SHA256_DIGITS ? line : NULL;
    }
    if (platter_hash_digits(line) != SHA256_DIGITS)
        return NULL;
    *name = line + SHA256_DIGITS + strspn(line + SHA256_DIGITS, " \t*");
    return line;
}

bool platter_sha256_choose(const char *given, const char *path, char digest[PLATTER_SHA256_BYTES],
                           platter_error *error)
{
    const size_t digits = platter_hash_digits(given);
    snprintf(digest, PLATTER_SHA256_BYTES, "%s", given);
    if (given[digits] == '\0' && digits >= 16)
        return digits == SHA256_DIGITS ||
               platter_fail(error, _("a SHA-256 has 64 digits, and this has %zu"), digits);
    char *text = platter_io_load_text(given, 16 * MIB, error), *rest = text;
    size_t count = 0;
    bool named = false;
    for (char *line; !named && (line = strsep(&rest, "\n")) != NULL;) {
        const char *name, *sum = split_line(platter_text_trim(line), &name);
        if (sum == NULL)
            continue;
        count++;
        named = platter_text_same(platter_text_last_name(name), platter_text_last_name(path));
        snprintf(digest, PLATTER_SHA256_BYTES, "%s", sum);
    }
    const bool ok = text != NULL && (named || count == 1 ||
                                     platter_fail(error, _("%s has no SHA-256 for %s"), given,
                                                  platter_text_last_name(path)));
    free(text);
    return ok;
}

bool platter_sha256_check(const char *path, const char *digest, const platter_watcher *watcher,
                          platter_error *error)
{
    char found[PLATTER_SHA256_BYTES];
    hasher hash;
    uint8_t *block = malloc(MIB);
    platter_disk *file = platter_disk_open(path, &(platter_open_options){.raw = true}, error);
    bool ok = file != NULL && (block != NULL || platter_fail_memory(error)) &&
              platter_hash_start(&hash, SHA256_DIGITS, error);
    for (uint64_t at = 0; ok && at < file->size_bytes; at += MIB) {
        const size_t length = (size_t)MIN(MIB, file->size_bytes - at);
        ok = platter_disk_read(file, at, block, length, error) &&
             platter_watcher_tell(watcher, PLATTER_PHASE_CHECKING, at, file->size_bytes, error);
        if (ok)
            platter_hash_add(&hash, block, length);
    }
    if (ok)
        platter_hash_finish(&hash, found);
    free(block);
    platter_disk_close(file, NULL);
    return (ok && platter_sha256_compare(found, digest, error)) ||
           platter_fail_in(error, "%s", path);
}
