#include "source/bmap.h"

#include <strings.h>

#include "base/common.h"
#include "disk/disk.h"

#define SPACE " \t\n"

/* What follows the next such opening outside comments, or NULL. */
static char *after(char *text, const char *opening)
{
    while ((text = strchr(text, '<')) != NULL && strncmp(text, opening, strlen(opening)) != 0)
        if ((text = strncmp(text, "<!--", 4) == 0 ? strstr(text, "-->") : text + 1) == NULL)
            return NULL;
    return text != NULL ? text + strlen(opening) + strspn(text + strlen(opening), SPACE) : NULL;
}

/* UINT64_MAX if there is none. */
static uint64_t take_number(char **text)
{
    if (*text == NULL)
        return UINT64_MAX;
    *text += strspn(*text, SPACE);
    return **text >= '0' && **text <= '9' ? strtoull(*text, text, 10) : UINT64_MAX;
}

/* The file's own checksum is taken with zeros in its place. */
static bool check_own_sum(char *text, platter_error *error)
{
    char *sum = after(text, "<BmapFileChecksum>"), wanted[SHA256_DIGITS], found[SHA256_DIGITS + 1];
    hasher hash;
    if (sum == NULL && (sum = after(text, "<BmapFileSHA1>")) == NULL)
        return true;
    const size_t digits = platter_hash_digits(sum) == SHA1_DIGITS ? SHA1_DIGITS : SHA256_DIGITS;
    if (platter_hash_digits(sum) == digits) {
        memcpy(wanted, sum, digits);
        memset(sum, '0', digits);
        if (!platter_hash_start(&hash, digits, error))
            return false;
        platter_hash_add(&hash, (const uint8_t *)text, strlen(text));
        platter_hash_finish(&hash, found);
        if (strncasecmp(found, wanted, digits) == 0)
            return true;
    }
    return platter_fail(
        error, _("the block map's own checksum is wrong, so it has been changed or damaged"));
}

static bool read_range(char **text, uint64_t block_bytes, uint64_t image_bytes, bmap_range *range)
{
    const char *quote = *text + strcspn(*text, "\"'>");
    const size_t digits = *quote == '"' || *quote == '\'' ? platter_hash_digits(quote + 1) : 0;
    if ((digits != 0 && digits != SHA1_DIGITS && digits != SHA256_DIGITS) ||
        (*text = strchr(*text, '>')) == NULL)
        return false;
    memcpy(range->sum, quote + 1, digits);
    ++*text;
    const uint64_t first = take_number(text);
    const uint64_t last = **text == '-' ? (++*text, take_number(text)) : first;
    if (first > last || last >= divide_up(image_bytes, block_bytes))
        return false;
    range->start = first * block_bytes;
    range->end = MIN((last + 1) * block_bytes, image_bytes);
    return true;
}

bool platter_bmap_parse(char *text, block_map *map, platter_error *error)
{
    char *size = after(text, "<ImageSize>"), *block = after(text, "<BlockSize>");
    const uint64_t block_bytes = take_number(&block);
    *map = (block_map){.image_bytes = take_number(&size)};
    bool ok = map->image_bytes < UINT64_C(1) << 62 && block_bytes != 0 && block_bytes <= GIB &&
              block_bytes % PLATTER_SECTOR_MIN == 0 && after(text, "</bmap>") != NULL;
    if (ok && !check_own_sum(text, error))
        return false;
    for (uint64_t end = 0; ok && (text = after(text, "<Range")) != NULL;) {
        bmap_range *range = PLATTER_APPEND(&map->ranges);
        if (range == NULL)
            return platter_fail_memory(error);
        ok = read_range(&text, block_bytes, map->image_bytes, range) && range->start >= end;
        end = range->end;
    }
    return ok || platter_fail(error, _("this is not a whole block map as bmaptool makes them"));
}
