#include "fs/exfat/entries.h"

#include "base/bytes.h"
#include "base/common.h"

enum { UNITS_PER_SLOT = 15, ALLOCATION_POSSIBLE = 1 };

static uint16_t sum16(uint16_t sum, uint8_t byte)
{
    return (uint16_t)((sum << 15 | sum >> 1) + byte);
}

static uint16_t set_checksum(const uint8_t *slots, uint32_t count)
{
    uint16_t sum = 0;
    for (size_t at = 0; at < (size_t)count * SLOT_BYTES; at++)
        if (at != 2 && at != 3)
            sum = sum16(sum, slots[at]);
    return sum;
}

void platter_exfat_seal_set(uint8_t *slots, uint32_t count)
{
    put16(slots + 2, set_checksum(slots, count));
}

static size_t unit_at(size_t unit)
{
    return (2 + unit / UNITS_PER_SLOT) * SLOT_BYTES + 2 + unit % UNITS_PER_SLOT * 2;
}

uint32_t platter_exfat_slots_for(const char *name, size_t units)
{
    (void)name;
    return 2 + (uint32_t)divide_up(units, UNITS_PER_SLOT);
}

static bool is_whole_set(const uint8_t *set, uint32_t room)
{
    const uint32_t count = set[1] + 1U;
    if (set[0] != EXFAT_FILE || count < 3 || count > room || set[SLOT_BYTES] != EXFAT_STREAM)
        return false;
    const uint32_t needed = platter_exfat_slots_for(NULL, set[SLOT_BYTES + 3]);
    for (uint32_t i = 2; i < count; i++)
        if (i < needed ? set[i * SLOT_BYTES] != EXFAT_NAME : set[i * SLOT_BYTES] < EXFAT_STREAM)
            return false;
    return needed > 2 && needed <= count;
}

bool platter_exfat_decode_entry(const platter_files *files, const folder *in, uint32_t *slot,
                                platter_entry *entry)
{
    (void)files;
    for (; *slot < in->end; (*slot)++) {
        const uint8_t *set = platter_folder_slot(in, *slot), *stream = set + SLOT_BYTES;
        if (!is_whole_set(set, in->end - *slot))
            continue;
        uint16_t units[PLATTER_NAME_UNITS];
        for (size_t i = 0; i < stream[3]; i++)
            units[i] = get16(set + unit_at(i));
        platter_text_from_utf16(units, stream[3], entry->name);
        entry->alias[0] = '\0';
        entry->attributes = set[4];
        entry->packed_time = get32(set + 12);
        entry->centiseconds = set[21];
        entry->zone = set[23];
        entry->contiguous = stream[1] & EXFAT_NO_CHAIN;
        entry->valid_bytes = get64(stream + 8);
        entry->first_cluster = get32(stream + 20);
        entry->size_bytes = get64(stream + 24);
        entry->is_root = entry->is_foreign = false;
        entry->is_damaged = set_checksum(set, set[1] + 1U) != get16(set + 2);
        for (uint32_t i = platter_exfat_slots_for(NULL, stream[3]); i <= set[1]; i++)
            entry->is_foreign |=
                set[i * SLOT_BYTES] > EXFAT_NAME && !(set[i * SLOT_BYTES] & EXFAT_BENIGN);
        entry->slot = *slot;
        entry->slot_count = set[1] + 1U;
        *slot += entry->slot_count;
        return true;
    }
    return false;
}

exfat_leftover platter_exfat_next_leftover(const folder *in, uint32_t *slot)
{
    while (*slot < in->end) {
        const uint8_t *set = platter_folder_slot(in, *slot);
        const bool whole = is_whole_set(set, in->end - *slot),
                   is_primary = (set[0] & (EXFAT_IN_USE | EXFAT_SECONDARY)) == EXFAT_IN_USE;
        const uint32_t last = *slot + (is_primary && set[0] > EXFAT_LABEL ? set[1] : 0);
        /* What follows a broken set's first slot, or a stream without one, is part of it. */
        do
            (*slot)++;
        while (
            *slot < in->end && *platter_folder_slot(in, *slot) >= EXFAT_STREAM &&
            set[0] >= EXFAT_IN_USE &&
            (*slot <= last ||
             (!whole && (set[0] == EXFAT_FILE || *platter_folder_slot(in, *slot) != EXFAT_STREAM) &&
              set[0] > EXFAT_LABEL)));
        if (set[0] == EXFAT_FILE && !whole)
            return LEFTOVER_BROKEN_SET;
        if (set[0] >= EXFAT_STREAM)
            return set[0] == EXFAT_STREAM ? LEFTOVER_STREAM : LEFTOVER_NAME;
    }
    return LEFTOVER_NONE;
}

uint32_t platter_exfat_count_unreadable(const folder *in)
{
    uint32_t count = 0, slot = 0;
    for (exfat_leftover found; (found = platter_exfat_next_leftover(in, &slot)) != LEFTOVER_NONE;)
        count += found != LEFTOVER_NAME;
    return count;
}

bool platter_exfat_is_sound_set(const uint8_t *set, uint32_t room)
{
    return is_whole_set(set, room) && set_checksum(set, set[1] + 1U) == get16(set + 2);
}

static uint16_t hash_name(const platter_files *files, const uint8_t *set)
{
    uint16_t hash = 0;
    for (size_t i = 0; i < set[SLOT_BYTES + 3]; i++) {
        const uint16_t upper = exfat_of(files)->upcase[get16(set + unit_at(i))];
        hash = sum16(sum16(hash, (uint8_t)upper), (uint8_t)(upper >> 8));
    }
    return hash;
}

bool platter_exfat_has_right_hash(const platter_files *files, const uint8_t *set)
{
    return hash_name(files, set) == get16(set + SLOT_BYTES + 4);
}

bool platter_exfat_has_right_length(const uint8_t *set)
{
    const size_t length = set[SLOT_BYTES + 3];
    for (size_t i = 0; i < length; i++)
        if (get16(set + unit_at(i)) == 0)
            return false;
    for (size_t i = platter_exfat_slots_for(NULL, length); i <= set[1]; i++)
        if (set[i * SLOT_BYTES] <= EXFAT_NAME)
            return false;
    return true;
}

void platter_exfat_update_entry(uint8_t *slots, uint32_t count, const entry_fields *fields)
{
    uint8_t *stream = slots + SLOT_BYTES;
    slots[4] = (uint8_t)((slots[4] & (PLATTER_HIDDEN | PLATTER_SYSTEM)) | fields->attributes);
    put32(slots + 12, fields->time.packed);
    put32(slots + 16, fields->time.packed);
    slots[21] = fields->time.centiseconds;
    slots[23] = slots[24] = fields->time.zone;
    stream[1] = ALLOCATION_POSSIBLE | (fields->contiguous ? EXFAT_NO_CHAIN : 0);
    put64(stream + 8, fields->size_bytes);
    put32(stream + 20, fields->first_cluster);
    put64(stream + 24, fields->size_bytes);
    platter_exfat_seal_set(slots, count);
}

void platter_exfat_encode_entry(const platter_files *files, folder *in, uint32_t slot,
                                const char *name, const entry_fields *fields)
{
    uint16_t units[PLATTER_NAME_UNITS];
    size_t length;
    platter_text_to_utf16(name, units, COUNT_OF(units), &length);
    const uint32_t count = platter_exfat_slots_for(name, length);
    uint8_t *set = platter_folder_slot(in, slot), *stream = set + SLOT_BYTES;
    for (size_t i = 0; i < length; i++) {

        set[(2 + i / UNITS_PER_SLOT) * SLOT_BYTES] = EXFAT_NAME;
        put16(set + unit_at(i), units[i]);
    }
    set[0] = EXFAT_FILE;
    set[1] = (uint8_t)(count - 1);
    put32(set + 8, fields->time.packed);
    set[20] = fields->time.centiseconds;
    set[22] = fields->time.zone;
    stream[0] = EXFAT_STREAM;
    stream[3] = (uint8_t)length;
    put16(stream + 4, hash_name(files, set));
    platter_exfat_update_entry(set, count, fields);
}

uint8_t *platter_exfat_find_slot(const folder *in, uint8_t type)
{
    for (uint32_t slot = 0; slot < in->end; slot++)
        if (*platter_folder_slot(in, slot) == type)
            return platter_folder_slot(in, slot);
    return NULL;
}

bool platter_exfat_extra_at(const uint8_t *slot, platter_entry *extra)
{
    const uint8_t type = slot[0];
    const bool is_system = type == EXFAT_BITMAP || type == EXFAT_UPCASE;
    /* Any entry that a later revision or a vendor adds has its flags and clusters in one place. */
    const uint8_t flags = is_system ? ALLOCATION_POSSIBLE : slot[type & EXFAT_SECONDARY ? 1 : 4];
    if (!(type & EXFAT_IN_USE) || !(flags & ALLOCATION_POSSIBLE) || type == EXFAT_LABEL ||
        type == EXFAT_FILE || type == EXFAT_STREAM || type == EXFAT_NAME || type == EXFAT_PADDING)
        return false;
    *extra = (platter_entry){.first_cluster = get32(slot + 20),
                             .size_bytes = get64(slot + 24),
                             .contiguous = flags & EXFAT_NO_CHAIN};
    return true;
}
