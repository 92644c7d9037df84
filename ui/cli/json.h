/* Writing one JSON value to stdout. `key` is NULL inside an array and at the top. */
#ifndef PLATTER_CLI_JSON_H
#define PLATTER_CLI_JSON_H

#include <stdbool.h>
#include <stdint.h>

#include "platter/base/notes.h"

typedef struct {
    int depth;
    bool has_items; /* the innermost object or array */
} json;

/* `bracket` is '{' or '[', and then '}' or ']'. */
void json_open(json *out, const char *key, char bracket);
void json_close(json *out, char bracket);
/* NULL gives null. */
void json_text(json *out, const char *key, const char *text);
void json_number(json *out, const char *key, uint64_t number);
void json_flag(json *out, const char *key, bool flag);
/* An array of the notes of one kind. */
void json_notes(json *out, const char *key, const platter_notes *notes, platter_note_kind kind);

#endif
