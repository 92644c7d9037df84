/* What nearly every source file needs: the C library's basics, gettext and a few macros. */
#ifndef PLATTER_BASE_COMMON_H
#define PLATTER_BASE_COMMON_H

#include <errno.h>
#include <libintl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "platter/base/error.h"

#define _(text) dgettext("platter", text)
#define P_(one, many, count) dngettext("platter", one, many, (unsigned long)(count))
/* Marks text in a table; it is translated where it is used. */
#define N_(text) text

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#define KIB UINT64_C(1024)
#define MIB (KIB * 1024)
#define GIB (MIB * 1024)
#define TIB (GIB * 1024)

/* Messages print 64-bit figures with %ju, which keeps PRIu64 out of the catalogues. */
_Static_assert(_Generic((uint64_t)0, uintmax_t : 1, default : 0), "uint64_t must be uintmax_t");

static inline uint64_t divide_up(uint64_t value, uint64_t unit)
{
    return value / unit + (value % unit != 0);
}

static inline uint64_t round_up(uint64_t value, uint64_t unit)
{
    return divide_up(value, unit) * unit;
}

static inline uint64_t round_down(uint64_t value, uint64_t unit)
{
    return value - value % unit;
}

static inline bool is_power_of_two(uint64_t value)
{
    return value != 0 && (value & (value - 1)) == 0;
}

/* A three-way comparison for qsort() and bsearch(). */
static inline int compare_numbers(uint64_t left, uint64_t right)
{
    return (left > right) - (left < right);
}

/* The same for items that are a uint64_t, or start with one. */
static inline int compare_first_fields(const void *left, const void *right)
{
    return compare_numbers(*(const uint64_t *)left, *(const uint64_t *)right);
}

#endif
