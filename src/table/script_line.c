/* The syntax of a partition line, named or positional. */
#include "table/script_line.h"

#include <ctype.h>

#include "base/common.h"
#include "platter/base/text.h"
#include "table/label.h"

static const char blanks[] = " \t";

static bool read_amount(const char *text, const platter_table *table, script_amount *amount,
                        platter_error *error)
{
    const char *digits = text + (*text == '+');
    *amount = (script_amount){.given = *digits != '\0' && strcmp(text, "-") != 0};
    /* A bare number counts sectors; sfdisk reads it with C's prefixes. */
    if (!amount->given ||
        platter_number_parse(digits, 0, INT64_MAX / PLATTER_SECTOR_MAX, &amount->sectors))
        return true;
    if (digits[strspn(digits, "0123456789")] == '\0')
        return platter_fail(error, _("'%s' is too large, or starts with a 0 and is not octal"),
                            text);
    uint64_t bytes;
    if (!platter_size_parse(text, table->sector_bytes, table->disk_sectors * table->sector_bytes,
                            &bytes, error))
        return false;
    amount->sectors = bytes / table->sector_bytes;
    amount->is_share = strchr(text, '%') != NULL;
    amount->in_bytes = tolower((unsigned char)text[strlen(text) - 1]) != 's';
    return true;
}

static bool read_type(const char *text, const platter_table *table, script_line *line,
                      platter_error *error)
{
    line->contents.typed = *text != '\0' && strcmp(text, "-") != 0;
    return !line->contents.typed ||
           platter_type_parse(table->kind, text, &line->partition.type, error);
}

/* Turns each \xNN into its byte, in place. */
static char *unescape(char *text)
{
    char *out = text;
    for (const char *in = text; *in != '\0'; in++) {
        uint64_t byte;
        if (in[0] == '\\' && in[1] == 'x' && isxdigit((unsigned char)in[2]) &&
            isxdigit((unsigned char)in[3]) &&
            platter_number_parse(platter_word_format("%.2s", in + 2).text, 16, 0xFF, &byte) &&
            byte != 0) {
            *out++ = (char)byte;
            in += 3;
        } else {
            *out++ = *in;
        }
    }
    *out = '\0';
    return text;
}

/* Whether the next word is a unit that belongs to the number before it, as in "512 MiB". In a
 * positional line a single letter is a type instead. */
static size_t detached_unit(const char *value, const char *end, bool named)
{
    const size_t space = strspn(end, blanks), length = strcspn(end + space, " \t,;");
    const platter_word unit = platter_word_format("1%.*s", (int)length, end + space);
    uint64_t ignored;
    platter_error unused;
    const bool is_unit = space > 0 && length > 0 &&
                         (named || platter_text_contains(unit.text, "ib")) &&
                         isalpha((unsigned char)end[space]) &&
                         platter_size_parse(unit.text, 1, 1, &ignored, &unused);
    return end > value && isdigit((unsigned char)end[-1]) && is_unit ? space + length : 0;
}

/* Cuts the next value out of the line, and steps over the separator after it. */
static char *take_value(char **cursor, bool named, platter_error *error)
{
    char *value = *cursor + strspn(*cursor, blanks), *end, *rest;
    if (*value == '"') {
        end = strchr(++value, '"');
        if (end == NULL) {
            platter_error_set(error, _("a closing quotation mark is missing"));
            return NULL;
        }
        rest = end + 1;
    } else {
        end = *value == '#' ? value : value + strcspn(value, " \t,;");
        end += detached_unit(value, end, named);
        rest = end;
    }
    rest += strspn(rest, blanks);
    *cursor = *rest == '#' ? rest + strlen(rest) : rest + (*rest == ',' || *rest == ';');
    *end = '\0';
    return unescape(value);
}

static bool read_positional(char *text, const platter_table *table, script_line *line,
                            platter_error *error)
{
    const char *fields[4];
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if ((fields[i] = take_value(&text, false, error)) == NULL)
            return false;
    if (!read_amount(fields[0], table, &line->start, error) ||
        !read_amount(fields[1], table, &line->size, error) ||
        !read_type(fields[2], table, line, error))
        return false;
    /* sfdisk ignores the flag on GPT. */
    const bool flagged = strcmp(fields[3], "*") == 0 || strcmp(fields[3], "+") == 0;
    line->partition.bootable = flagged && table->kind == PLATTER_TABLE_MBR;
    if (!flagged && *fields[3] != '\0' && strcmp(fields[3], "-") != 0)
        return platter_fail(error, _("the fourth field is '%s'; it must be * for bootable, or -"),
                            fields[3]);
    return *platter_text_trim(text) == '\0' ||
           platter_fail(error, _("'%s' comes after the four fields start, size, type and bootable"),
                        text);
}

static bool read_field(const char *key, const char *value, const platter_table *table,
                       script_line *line, platter_error *error)
{
    const struct {
        const char *key;
        const char **value;
    } texts[] = {
        {"name", &line->name},
        {"fs", &line->contents.fs},
        {"fs-label", &line->contents.fs_label},
        {"from", &line->contents.from},
        {"image", &line->contents.image},
        {"preset", &line->contents.preset},
        {"oem", &line->contents.oem},
        {"dos", &line->contents.dos},
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        if (platter_text_same(key, texts[i].key)) {
            *texts[i].value = value;
            return true;
        }
    }
    if (platter_text_same(key, "start"))
        return read_amount(value, table, &line->start, error);
    if (platter_text_same(key, "size"))
        return read_amount(value, table, &line->size, error);
    if (platter_text_same(key, "type") || platter_text_same(key, "id"))
        return read_type(value, table, line, error);
    if (platter_text_same(key, "attrs"))
        return table->kind != PLATTER_TABLE_GPT ||
               platter_attributes_parse(value, &line->partition, error);
    if (platter_text_same(key, "uuid"))
        return table->kind != PLATTER_TABLE_GPT ||
               platter_guid_parse(value, &line->partition.uuid) ||
               platter_fail(error, _("'%s' is not a GUID"), value);
    return platter_fail(
        error,
        _("'%s' is not a field; they are start, size, type, bootable, name, uuid, attrs, fs, fs-label, from, image, preset, oem and dos"),
        key);
}

/* Takes the number from a "/dev/sda5 :" that precedes the fields. The name may hold any text. */
static bool read_device(char **cursor, script_line *line, platter_error *error)
{
    char *text = *cursor, *colon = strstr(text, " : start=");
    if (colon != NULL)
        colon++;
    else
        colon = memrchr(text, ':', strcspn(text, "=\"#"));
    if (colon == NULL)
        return true;
    *colon = '\0';
    *cursor = colon + 1;
    text = platter_text_trim(text);
    const char *digits = text + strlen(text);
    while (digits > text && isdigit((unsigned char)digits[-1]))
        digits--;
    uint64_t number;
    if (!platter_number_parse(digits, 10, UINT16_MAX, &number) || number == 0)
        return platter_fail(error, _("'%s' does not end in a partition number"), text);
    line->partition.number = (uint32_t)number;
    return true;
}

bool platter_script_read_line(char *text, const platter_table *table, script_line *line,
                              platter_error *error)
{
    *line = (script_line){.partition.type = platter_type_of(table->kind, PLATTER_TYPE_LINUX)};
    if (!read_device(&text, line, error))
        return false;
    if (text[strcspn(text, "=#")] != '=' && !platter_text_same(platter_text_trim(text), "bootable"))
        return read_positional(text, table, line, error);
    while (*(text += strspn(text, " \t,;")) != '\0' && *text != '#') {
        const size_t length = strcspn(text, " \t,;=");
        const platter_word key = platter_word_format("%.*s", (int)length, text);
        text += length + strspn(text + length, blanks);
        if (*text != '=' && platter_text_same(key.text, "bootable")) {
            line->partition.bootable |= table->kind == PLATTER_TABLE_MBR;
            continue;
        }
        if (*text++ != '=')
            return platter_fail(
                error,
                _("'%s' has no value; write fields like size=64M, and quote a value that has spaces"),
                key.text);
        const char *value = take_value(&text, true, error);
        if (value == NULL || !read_field(key.text, value, table, line, error))
            return false;
    }
    return true;
}
