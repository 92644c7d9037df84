/* Growing arrays. A zeroed list is empty; free(list.items) releases one. */
#ifndef PLATTER_LIST_H
#define PLATTER_LIST_H

#include <stddef.h>

#define PLATTER_LIST(type)                                                                         \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count;                                                                              \
        size_t capacity;                                                                           \
    }

/* Adds a zeroed item and gives its address, or NULL without memory. Earlier items may move. */
#define PLATTER_APPEND(list)                                                                       \
    platter_list_append(&(list)->items, &(list)->count, &(list)->capacity, sizeof *(list)->items)

/* Just past the last item. An empty list's are NULL, to which not even 0 may be added. */
#define PLATTER_END(list) ((list)->count > 0 ? (list)->items + (list)->count : (list)->items)

#define PLATTER_SORT(list, compare)                                                                \
    platter_list_sort((list)->items, (list)->count, sizeof *(list)->items, compare)

void *platter_list_append(void *items_address, size_t *count, size_t *capacity, size_t item_bytes);
void platter_list_sort(void *items, size_t count, size_t item_bytes,
                       int (*compare)(const void *, const void *));

#endif
