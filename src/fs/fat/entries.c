#include "fs/fat/entries.h"

#include "base/bytes.h"
#include "base/common.h"

enum { LONG_ATTRIBUTES = 0x0F, LAST_LONG_SLOT = 0x40, UNITS_PER_SLOT = 13, MOST_LONG_SLOTS = 20 };

static const uint8_t unit_offsets[UNITS_PER_SLOT] = {1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30};

bool platter_fat_is_long_slot(const uint8_t *slot)
{
    return slot[0] != FAT_DELETED && (slot[11] & 0x3F) == LONG_ATTRIBUTES;
}

bool platter_fat_is_label_slot(const uint8_t *slot)
{
    return slot[0] != FAT_DELETED && !platter_fat_is_long_slot(slot) &&
           (slot[11] & (FAT_ATTRIBUTE_LABEL | PLATTER_FOLDER)) == FAT_ATTRIBUTE_LABEL &&
           get16(slot + 20) == 0 && get16(slot + 26) == 0;
}

bool platter_fat_is_dot_slot(const uint8_t *slot)
{
    return memcmp(slot, ".          ", PLATTER_FAT_NAME_BYTES) == 0 ||
           memcmp(slot, "..         ", PLATTER_FAT_NAME_BYTES) == 0;
}

uint32_t platter_fat_slot_cluster(const platter_files *files, const uint8_t *slot)
{
    /* On FAT12 and FAT16, OS/2 keeps other things in the high half. */
    return get16(slot + 26) |
           (fat_of(files)->boot.layout.fs == PLATTER_FS_FAT32 ? (get16(slot + 20) & 0x0FFFU) << 16
                                                              : 0);
}

void platter_fat_label_text(const platter_files *files, const uint8_t *field, char *label)
{
    uint8_t bytes[PLATTER_FAT_NAME_BYTES];
    memcpy(bytes, field, sizeof bytes);
    if (bytes[0] == 0x05)
        bytes[0] = FAT_DELETED;
    platter_codepage_decode(&fat_of(files)->page, bytes, sizeof bytes, label);
}

static uint8_t name_checksum(const uint8_t *field)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < PLATTER_FAT_NAME_BYTES; i++)
        sum = (uint8_t)((sum << 7 | sum >> 1) + field[i]);
    return sum;
}

/* Reads the long name that stands before a short entry, and says how many slots it has. */
static uint32_t read_long_name(const folder *in, uint32_t short_slot, char *name)
{
    const uint8_t checksum = name_checksum(platter_folder_slot(in, short_slot));
    uint16_t units[MOST_LONG_SLOTS * UNITS_PER_SLOT];
    for (uint32_t order = 1; order <= MIN(short_slot, MOST_LONG_SLOTS); order++) {
        const uint8_t *slot = platter_folder_slot(in, short_slot - order);
        if (!platter_fat_is_long_slot(slot) || (slot[0] & ~LAST_LONG_SLOT) != (int)order ||
            slot[13] != checksum)
            return 0;
        for (size_t i = 0; i < UNITS_PER_SLOT; i++)
            units[(order - 1) * UNITS_PER_SLOT + i] = get16(slot + unit_offsets[i]);
        if (slot[0] & LAST_LONG_SLOT) {
            platter_text_from_utf16(units, order * UNITS_PER_SLOT, name);
            return *name != '\0' ? order : 0;
        }
    }
    return 0;
}

bool platter_fat_decode_entry(const platter_files *files, const folder *in, uint32_t *slot,
                              platter_entry *entry)
{
    while (*slot < in->end) {
        const uint32_t index = (*slot)++;
        const uint8_t *at = platter_folder_slot(in, index);
        if (at[0] == FAT_DELETED || (at[11] & FAT_ATTRIBUTE_LABEL) || platter_fat_is_dot_slot(at))
            continue;
        const uint32_t long_slots = read_long_name(in, index, entry->name);
        if (long_slots == 0)
            platter_fat_short_text(&fat_of(files)->page, at, at[12], entry->name);
        platter_fat_short_text(&fat_of(files)->page, at, 0, entry->alias);
        memcpy(entry->short_name, at, sizeof entry->short_name);
        entry->attributes = at[11];
        entry->size_bytes = entry->valid_bytes =
            platter_entry_is_folder(entry) ? 0 : get32(at + 28);
        entry->packed_time = get32(at + 22);
        entry->centiseconds = entry->zone = 0;
        entry->first_cluster = platter_fat_slot_cluster(files, at);
        entry->contiguous = entry->is_foreign = entry->is_damaged = entry->is_root = false;
        entry->slot = index - long_slots;
        entry->slot_count = long_slots + 1;
        return true;
    }
    return false;
}

uint32_t platter_fat_slots_for(const char *name, size_t units)
{
    uint8_t field[PLATTER_FAT_NAME_BYTES], case_flags;
    return 1 + (platter_fat_plain_name(name, field, &case_flags)
                    ? 0
                    : (uint32_t)divide_up(units, UNITS_PER_SLOT));
}

void platter_fat_update_entry(uint8_t *slots, uint32_t count, const entry_fields *fields)
{
    uint8_t *slot = slots + (size_t)(count - 1) * SLOT_BYTES;
    slot[11] = (slot[11] & (PLATTER_HIDDEN | PLATTER_SYSTEM)) | fields->attributes;
    slot[13] = fields->time.centiseconds;
    put32(slot + 14, fields->time.packed);
    put16(slot + 18, fields->time.packed >> 16);
    put16(slot + 20, fields->first_cluster >> 16);
    put32(slot + 22, fields->time.packed);
    put16(slot + 26, fields->first_cluster);
    put32(slot + 28, fields->attributes & PLATTER_FOLDER ? 0 : fields->size_bytes);
}

void platter_fat_encode_entry(const platter_files *files, folder *in, uint32_t slot,
                              const char *name, const entry_fields *fields)
{
    uint8_t field[PLATTER_FAT_NAME_BYTES], case_flags;
    uint16_t units[PLATTER_NAME_UNITS];
    size_t count = 0;
    if (!platter_fat_plain_name(name, field, &case_flags)) {
        case_flags = 0;
        platter_fat_make_alias(&fat_of(files)->page, in, name, field);
        platter_text_to_utf16(name, units, COUNT_OF(units), &count);
    }
    const size_t long_slots = divide_up(count, UNITS_PER_SLOT);
    uint8_t *at = platter_folder_slot(in, slot);
    for (size_t order = long_slots; order > 0; order--, at += SLOT_BYTES) {
        at[0] = (uint8_t)(order | (order == long_slots ? LAST_LONG_SLOT : 0));
        at[11] = LONG_ATTRIBUTES;
        at[13] = name_checksum(field);
        for (size_t i = 0, unit = (order - 1) * UNITS_PER_SLOT; i < UNITS_PER_SLOT; i++, unit++)
            put16(at + unit_offsets[i], unit < count ? units[unit] : unit == count ? 0 : 0xFFFF);
    }
    memcpy(at, field, sizeof field);
    at[12] = case_flags;
    platter_fat_update_entry(at, 1, fields);
}

void platter_fat_start_folder(folder *made, uint32_t parent_cluster, dos_time time)
{
    entry_fields fields = {.attributes = PLATTER_FOLDER,
                           .first_cluster = made->runs.count > 0 ? made->runs.items[0].first : 0,
                           .time = time};
    for (uint32_t slot = 0; slot < 2; slot++, fields.first_cluster = parent_cluster) {
        put_padded(platter_folder_slot(made, slot), PLATTER_FAT_NAME_BYTES, slot == 0 ? "." : "..");
        platter_fat_update_entry(platter_folder_slot(made, slot), 1, &fields);
    }
}
