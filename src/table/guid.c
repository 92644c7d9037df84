/* GUIDs and attributes as text. */
#include "base/bytes.h"
#include "base/common.h"
#include "platter/base/text.h"
#include "platter/table/type.h"

/* Where each byte stands in the text: the first three groups are stored backwards. */
static const uint8_t columns[16] = {6, 4, 2, 0, 11, 9, 16, 14, 19, 21, 24, 26, 28, 30, 32, 34};

static const char *const attribute_names[] = {"RequiredPartition", "NoBlockIOProtocol",
                                              "LegacyBIOSBootable"};
enum { LEGACY_BOOTABLE_BIT = 2 };

bool platter_guid_parse(const char *text, platter_guid *guid)
{
    if (strlen(text) != 36 || text[8] != '-' || text[13] != '-' || text[18] != '-' ||
        text[23] != '-')
        return false;
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        const char digits[] = {text[columns[i]], text[columns[i] + 1], '\0'};
        uint64_t value;
        if (!platter_number_parse(digits, 16, 0xFF, &value))
            return false;
        guid->bytes[i] = (uint8_t)value;
    }
    return true;
}

platter_word platter_guid_format(platter_guid guid)
{
    platter_word word = {"--------"
                         "-----"
                         "-----"
                         "-----"
                         "-------------"};
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        word.text[columns[i]] = "0123456789ABCDEF"[guid.bytes[i] >> 4];
        word.text[columns[i] + 1] = "0123456789ABCDEF"[guid.bytes[i] & 15];
    }
    return word;
}

platter_guid platter_guid_make(const platter_stamp *stamp, const char *purpose, uint64_t which)
{
    platter_guid guid;
    put64(guid.bytes, platter_stamp_id(stamp, purpose, which));
    put64(guid.bytes + 8, platter_stamp_id(stamp, purpose, ~which));
    guid.bytes[7] = (guid.bytes[7] & 0x0F) | 0x40; /* version 4 */
    guid.bytes[8] = (guid.bytes[8] & 0x3F) | 0x80;
    return guid;
}

void platter_attributes_format(const platter_partition *partition,
                               char text[PLATTER_ATTRIBUTES_BYTES])
{
    const uint64_t bits = partition->attributes | (uint64_t)partition->bootable
                                                      << LEGACY_BOOTABLE_BIT;
    size_t used = 0;
    bool numbered = false;
    *text = '\0';
    for (unsigned bit = 0; bit < 64; bit++) {
        if ((bits >> bit & 1) == 0)
            continue;
        const char *space = used > 0 ? " " : "";
        const size_t room = PLATTER_ATTRIBUTES_BYTES - used;
        if (bit < COUNT_OF(attribute_names))
            used += (size_t)snprintf(text + used, room, "%s%s", space, attribute_names[bit]);
        else if (numbered)
            used += (size_t)snprintf(text + used, room, ",%u", bit);
        else
            used += (size_t)snprintf(text + used, room, "%sGUID:%u", space, bit);
        numbered = bit >= COUNT_OF(attribute_names);
    }
}

bool platter_attributes_parse(const char *text, platter_partition *partition, platter_error *error)
{
    uint64_t bits = 0;
    while (*(text += strspn(text, " ,\t")) != '\0') {
        const size_t length = strcspn(text, " ,\t");
        const platter_word word = platter_word_format("%.*s", (int)length, text);
        uint64_t bit = 0;
        while (bit < COUNT_OF(attribute_names) &&
               !platter_text_same(word.text, attribute_names[bit]))
            bit++;
        if (bit == COUNT_OF(attribute_names) &&
            !platter_number_parse(word.text + (strncasecmp(word.text, "GUID:", 5) == 0 ? 5 : 0), 10,
                                  63, &bit))
            return platter_fail(
                error,
                _("'%s' is not an attribute; use RequiredPartition, NoBlockIOProtocol, LegacyBIOSBootable or a bit number up to 63"),
                word.text);
        bits |= UINT64_C(1) << bit;
        text += length;
    }
    partition->bootable = bits >> LEGACY_BOOTABLE_BIT & 1;
    partition->attributes = bits & ~(UINT64_C(1) << LEGACY_BOOTABLE_BIT);
    return true;
}
