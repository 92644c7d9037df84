#include "platter/base/size.h"

#include <ctype.h>
#include <stdarg.h>
#include <time.h>

#include "base/common.h"
#include "platter/base/text.h"

enum { FRACTION_SCALE = 1000000000 };

platter_word platter_word_format(const char *format, ...)
{
    platter_word word;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(word.text, sizeof word.text, format, arguments);
    va_end(arguments);
    return word;
}

/* The bytes in one of `unit`, or 0 if that is no unit. */
static uint64_t unit_bytes(const char *unit, uint32_t sector_bytes)
{
    static const char prefixes[] = "KkMmGgTtPpEe";
    if (*unit == '\0' || platter_text_same(unit, "b"))
        return 1;
    if (platter_text_same(unit, "s"))
        return sector_bytes;
    const char *prefix = strchr(prefixes, *unit);
    const bool decimal = platter_text_same(unit + 1, "b");
    if (prefix == NULL || !(decimal || unit[1] == '\0' || platter_text_same(unit + 1, "ib")))
        return 0;
    uint64_t bytes = 1;
    for (long power = (prefix - prefixes) / 2; power >= 0; power--)
        bytes *= decimal ? 1000 : 1024;
    return bytes;
}

bool platter_size_parse(const char *text, uint32_t sector_bytes, uint64_t whole_bytes,
                        uint64_t *bytes, platter_error *error)
{
    const char *at = text + strspn(text, " \t+");
    uint64_t whole = 0, fraction = 0;
    bool overflow = false, digits = false;
    for (; isdigit((unsigned char)*at); at++, digits = true)
        overflow |= __builtin_mul_overflow(whole, 10, &whole) ||
                    __builtin_add_overflow(whole, *at - '0', &whole);
    if (*at == '.') {
        uint64_t weight = FRACTION_SCALE;
        for (at++; isdigit((unsigned char)*at); at++, digits = true) {
            weight /= 10;
            fraction += weight * (uint64_t)(*at - '0');
        }
    }
    platter_word suffix = platter_word_format("%s", at);
    const char *name = platter_text_trim(suffix.text);
    const bool percent = strcmp(name, "%") == 0;
    const uint64_t unit = percent ? whole_bytes : unit_bytes(name, sector_bytes);
    if (digits && percent && whole_bytes == 0)
        return platter_fail(
            error, _("a percentage such as '%s' has no meaning here; give a size such as 512M"),
            text);
    if (!digits || unit == 0 || (unit == 1 && fraction != 0))
        return platter_fail(
            error, _("'%s' is not a size; write it like 512M, 1.5G, 2GB, 2048s or 50%%"), text);
    const uint64_t part =
        unit / FRACTION_SCALE * fraction + unit % FRACTION_SCALE * fraction / FRACTION_SCALE;
    overflow |=
        __builtin_mul_overflow(whole, unit, bytes) || __builtin_add_overflow(*bytes, part, bytes);
    if (overflow || *bytes > INT64_MAX / 2)
        return platter_fail(error, _("the size '%s' is too large"), text);
    if (percent)
        *bytes /= 100;
    return true;
}

platter_word platter_size_format(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    size_t power = 0;
    uint64_t unit = 1;
    for (; bytes / unit >= 1024; unit *= 1024)
        power++;
    uint64_t tenths = bytes / unit * 10 + (bytes % unit * 10 + unit / 2) / unit;
    if (tenths == 10240) {
        tenths = 10;
        power++;
    }
    if (tenths % 10 == 0)
        return platter_word_format("%ju %s", tenths / 10, units[power]);
    return platter_word_format("%ju.%ju %s", tenths / 10, tenths % 10, units[power]);
}

platter_word platter_time_format(int64_t seconds)
{
    platter_word word = {""};
    struct tm parts;
    if (localtime_r(&(time_t){(time_t)seconds}, &parts) != NULL)
        strftime(word.text, sizeof word.text, "%Y-%m-%d %H:%M:%S", &parts);
    return word;
}

bool platter_number_parse(const char *text, int base, uint64_t limit, uint64_t *value)
{
    if (!isxdigit((unsigned char)*text))
        return false;
    char *end;
    errno = 0;
    *value = strtoull(text, &end, base);
    return errno == 0 && *end == '\0' && *value <= limit;
}
