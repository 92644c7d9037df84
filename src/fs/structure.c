/* Putting fields into words, and items into lines. */
#include <stdarg.h>
#include <wchar.h>

#include "base/bytes.h"
#include "base/common.h"
#include "fs/files.h"
#include "fs/structure.h"
#include "platter/table/type.h"

enum { MEANING_BYTES = 256, SHOWN_BYTES = 8, NAME_COLUMNS = 24 };

/* TRANSLATORS: The names of on-disk fields. 24 columns line up. */
const platter_field platter_fields_signature[] = {{510, 2, AS_SIGNATURE, N_("signature")}, {0}};

void platter_inspection_add(platter_inspection *inspection, platter_item_kind kind, uint64_t offset,
                            uint64_t length, const char *name, const char *meaning)
{
    platter_item *item = PLATTER_APPEND(&inspection->items);
    if (item != NULL)
        *item = (platter_item){kind,
                               offset,
                               length,
                               strdup(name),
                               strdup(meaning),
                               kind == PLATTER_ITEM_FIELD ? calloc(length + 1, 3) : NULL};
    inspection->incomplete |= item == NULL || item->name == NULL || item->meaning == NULL ||
                              (kind == PLATTER_ITEM_FIELD && item->hex == NULL);
}

void platter_inspection_free(platter_inspection *inspection)
{
    for (size_t i = 0; i < inspection->items.count; i++) {
        free(inspection->items.items[i].name);
        free(inspection->items.items[i].meaning);
        free(inspection->items.items[i].hex);
    }
    free(inspection->items.items);
    *inspection = (platter_inspection){0};
}

bool platter_structure_begin(structure *current, platter_disk *disk, uint64_t offset, size_t length,
                             platter_error *error, const char *format, ...)
{
    char title[MEANING_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(title, sizeof title, format, arguments);
    va_end(arguments);
    platter_inspection_add(current->inspection, PLATTER_ITEM_HEADING, offset, length, title, "");
    return platter_disk_read(disk, offset, current->bytes, length, error);
}

static platter_word date_text(uint64_t date)
{
    return platter_word_format("%04ju-%02ju-%02ju", 1980 + (date >> 9), date >> 5 & 15, date & 31);
}

static platter_word value_text(const structure *current, const platter_field *described,
                               const uint8_t *at, uint64_t value)
{
    platter_type type = {0};
    switch (described->format) {
    case AS_HEX:
        return platter_word_format("0x%0*jx", 2 * described->length, value);
    case AS_CODE:
        return all_zero(at, described->length)
                   ? platter_word_format("%s", _("none"))
                   : platter_word_format(_("%u bytes"), described->length);
    case AS_JUMP:
        return at[0] == 0xEB || at[0] == 0xE9
                   ? platter_word_format(_("to byte %d"), at[0] == 0xEB
                                                              ? 2 + (int8_t)at[1]
                                                              : 3 + (int16_t)get16(at + 1))
                   : platter_word_format("%s", _("none"));
    case AS_RESERVED:
        return platter_word_format("%s",
                                   all_zero(at, described->length) ? _("zero") : _("not zero"));
    case AS_SIGNATURE:
        return platter_word_format("%s", value == 0xAA55 ? _("valid") : _("invalid"));
    case AS_SERIAL:
        return described->length == 8
                   ? platter_word_format("%016jX", value)
                   : platter_word_format("%04jX-%04jX", value >> 16, value & 0xFFFF);
    case AS_STATUS:
        return platter_word_format("%s", value == 0x80 ? _("active")
                                         : value == 0  ? _("not active")
                                                       : _("invalid"));
    case AS_CHS:
        return platter_chs_format(platter_chs_unpack(at));
    case AS_TYPE:
        return platter_type_title((platter_type){.code = *at});
    case AS_GUID:
    case AS_TYPE_GUID:
        memcpy(type.guid.bytes, at, sizeof type.guid.bytes);
        return described->format == AS_GUID ? platter_guid_format(type.guid)
                                            : platter_type_title(type);
    case AS_POWER:
        return platter_word_format("2^%ju = %ju", value, value < 64 ? UINT64_C(1) << value : 0);
    case AS_OWN:
        return current->explain(current, described);
    case AS_TIME:
        return platter_word_format("%s %02ju:%02ju:%02ju", date_text(value >> 16).text,
                                   value >> 11 & 31, value >> 5 & 63, (value & 31) * 2);
    case AS_DATE:
        return date_text(value);
    case AS_ATTRIBUTES:
        return platter_attributes_text((uint8_t)value);
    default:
        return platter_word_format("%ju", value);
    }
}

static void explain(const structure *current, const platter_field *described, const uint8_t *at,
                    char meaning[MEANING_BYTES])
{
    char text[MEANING_BYTES - 2];
    uint16_t units[PLATTER_GPT_NAME_UNITS];
    uint8_t number[8] = {0};
    size_t count = 0;
    if (described->format == AS_TEXT) {
        platter_codepage_decode(&current->page, at, described->length, text);
    } else if (described->format == AS_UTF16) {
        for (; count < described->length / 2U && get16(at + 2 * count) != 0xFFFF; count++)
            units[count] = get16(at + 2 * count);
        platter_text_from_utf16(units, count, text);
    } else {
        snprintf(meaning, MEANING_BYTES, "%s",
                 value_text(current, described, at,
                            get64(memcpy(number, at, MIN(described->length, sizeof number))))
                     .text);
        return;
    }
    snprintf(meaning, MEANING_BYTES, "\"%s\"", text);
}

void platter_structure_fields(structure *current, const platter_field *fields, size_t base,
                              const char *prefix)
{
    platter_inspection *inspection = current->inspection;
    for (; fields->length != 0; fields++) {
        const uint8_t *at = current->bytes + base + fields->offset;
        char name[MEANING_BYTES], meaning[MEANING_BYTES];
        snprintf(name, sizeof name, "%s%s", prefix, _(fields->name));
        explain(current, fields, at, meaning);
        platter_inspection_add(inspection, PLATTER_ITEM_FIELD, base + fields->offset,
                               fields->length, name, meaning);
        if (inspection->incomplete)
            return;
        char *hex = inspection->items.items[inspection->items.count - 1].hex;
        for (size_t i = 0; i < fields->length; i++)
            hex += sprintf(hex, i > 0 ? " %02X" : "%02X", at[i]);
    }
}

void platter_structure_region(structure *current, const platter_region *region,
                              const platter_volume *volume, const char *name, uint64_t first_sector,
                              uint64_t sectors)
{
    const uint64_t unit = volume->sector_bytes;
    if (sectors != 0)
        platter_inspection_add(current->inspection, PLATTER_ITEM_REGION,
                               region->offset_bytes + first_sector * unit, sectors * unit, name,
                               "");
}

void platter_structure_start_map(structure *current, const platter_region *region,
                                 const platter_volume *volume, const char *name)
{
    char title[200];
    snprintf(title, sizeof title, _("Map of %s"), name);
    platter_inspection_add(current->inspection, PLATTER_ITEM_HEADING, region->offset_bytes, 0,
                           title, "");
    platter_structure_region(current, region, volume, _("boot sector"), 0,
                             divide_up(volume->boot.length, volume->sector_bytes));
}

void platter_structure_backup(structure *current, const platter_region *region,
                              const platter_volume *volume)
{
    if (volume->boot.backup_offset != 0)
        platter_structure_region(current, region, volume, _("backup boot sector"),
                                 volume->boot.backup_offset / volume->sector_bytes,
                                 divide_up(volume->boot.length, volume->sector_bytes));
}

void platter_structure_layout(structure *current, const platter_region *region,
                              const platter_volume *volume)
{
    const platter_layout *layout = &volume->layout;
    const uint64_t data = layout->data_sector,
                   data_sectors = (uint64_t)layout->cluster_count * layout->cluster_sectors;
    for (uint64_t i = 0; i < layout->fat_count; i++)
        platter_structure_region(
            current, region, volume, platter_word_format("FAT %ju", i + 1).text,
            layout->reserved_sectors + i * layout->fat_sectors, layout->fat_sectors);
    platter_structure_region(current, region, volume, _("root directory"),
                             data - layout->root_sectors, layout->root_sectors);
    platter_structure_region(current, region, volume, _("data"), data, data_sectors);
    platter_structure_region(current, region, volume, _("unused"), data + data_sectors,
                             volume->size_bytes / volume->sector_bytes - data - data_sectors);
}

static int padding(const char *name)
{
    int columns = NAME_COLUMNS;
    while (*name != '\0')
        columns -= wcwidth((wchar_t)platter_text_next(&name)) == 2 ? 2 : 1;
    return MAX(columns, 0);
}

void platter_inspection_lines(const platter_inspection *inspection, platter_notes *lines)
{
    const uint64_t unit = inspection->sector_bytes;
    for (const platter_item *item = inspection->items.items; item < PLATTER_END(&inspection->items);
         item++) {
        if (item->kind == PLATTER_ITEM_HEADING) {
            if (lines->lines.count > 0)
                platter_notes_add(lines, PLATTER_NOTE_DETAIL, "%s", "");
            if (item->length == 0)
                platter_notes_add(lines, PLATTER_NOTE_ACTION, "%s", item->name);
            else
                platter_notes_add(lines, PLATTER_NOTE_ACTION, _("%s, in sector %ju, at byte 0x%jX"),
                                  item->name, item->offset / unit, item->offset);
        } else if (item->kind == PLATTER_ITEM_FIELD) {
            platter_notes_add(lines, PLATTER_NOTE_DETAIL, "%4ju  %-23.23s%c %s%*s %s", item->offset,
                              item->hex, item->length > SHOWN_BYTES ? '+' : ' ', item->name,
                              padding(item->name), "", item->meaning);
        } else {
            platter_notes_add(lines, PLATTER_NOTE_DETAIL,
                              _("  %s%*s sectors %ju-%ju, byte 0x%jX, %s"), item->name,
                              padding(item->name), "", item->offset / unit,
                              (item->offset + item->length - 1) / unit, item->offset,
                              platter_size_format(item->length).text);
            if (item->meaning[0] != '\0')
                platter_notes_add(lines, PLATTER_NOTE_DETAIL, "  %*s %s", NAME_COLUMNS, "",
                                  item->meaning);
        }
    }
}
