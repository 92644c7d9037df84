#include "cli/json.h"

#include "base/common.h"
#include "platter/base/text.h"

static void start_item(json *out, const char *key)
{
    if (out->depth > 0)
        printf("%s\n%*s", out->has_items ? "," : "", 2 * out->depth, "");
    if (key != NULL)
        printf("\"%s\": ", key);
    out->has_items = true;
}

void json_open(json *out, const char *key, char bracket)
{
    start_item(out, key);
    putchar(bracket);
    out->depth++;
    out->has_items = false;
}

void json_close(json *out, char bracket)
{
    out->depth--;
    if (out->has_items)
        printf("\n%*s", 2 * out->depth, "");
    printf("%c%s", bracket, out->depth == 0 ? "\n" : "");
    out->has_items = true;
}

void json_text(json *out, const char *key, const char *text)
{
    start_item(out, key);
    fputs(text != NULL ? "\"" : "null", stdout);
    if (text == NULL)
        return;
    while (*text != '\0') {
        const char *start = text;
        const uint32_t character = platter_text_next(&text);
        if (platter_text_is_control(character))
            printf("\\u%04x", character == PLATTER_TEXT_INVALID ? 0xFFFD : character);
        else
            printf("%s%.*s", character == '"' || character == '\\' ? "\\" : "", (int)(text - start),
                   start);
    }
    putchar('"');
}

void json_number(json *out, const char *key, uint64_t number)
{
    start_item(out, key);
    printf("%ju", number);
}

void json_flag(json *out, const char *key, bool flag)
{
    start_item(out, key);
    fputs(flag ? "true" : "false", stdout);
}

void json_notes(json *out, const char *key, const platter_notes *notes, platter_note_kind kind)
{
    json_open(out, key, '[');
    for (size_t i = 0; i < notes->lines.count; i++)
        if (notes->lines.items[i].kind == kind)
            json_text(out, NULL, notes->lines.items[i].text);
    json_close(out, ']');
}
