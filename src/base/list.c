#include "platter/base/list.h"

#include "base/common.h"

void *platter_list_append(void *items_address, size_t *count, size_t *capacity, size_t item_bytes)
{
    uint8_t *items;
    memcpy(&items, items_address, sizeof items);
    if (*count == *capacity) {
        const size_t wanted = *capacity == 0 ? 4 : *capacity * 2;
        items = reallocarray(items, wanted, item_bytes);
        if (items == NULL)
            return NULL;
        memcpy(items_address, &items, sizeof items);
        *capacity = wanted;
    }
    return memset(items + (*count)++ * item_bytes, 0, item_bytes);
}

void platter_list_sort(void *items, size_t count, size_t item_bytes,
                       int (*compare)(const void *, const void *))
{
    /* qsort() must not see the null pointer of an empty list. */
    if (count > 1)
        qsort(items, count, item_bytes, compare);
}
