#include "common/json.h"

/* jansson gives the text in pieces of whole characters. */
static int write_piece(const char *text, size_t size, void *out)
{
    const unsigned char *bytes = (const unsigned char *)text;
    size_t start = 0;
    for (size_t at = 0; at < size; at++) {
        size_t lead = bytes[at] == 0xc2 && at + 1 < size && bytes[at + 1] < 0xa0;
        if (!lead && bytes[at] != 0x7f)
            continue;
        fwrite(text + start, 1, at - start, out);
        at += lead;
        fprintf(out, "\\u%04X", bytes[at]);
        start = at + 1;
    }
    return fwrite(text + start, 1, size - start, out) == size - start ? 0 : -1;
}

void json_print(const json_t *document, FILE *out)
{
    json_dump_callback(document, write_piece, out, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    fputc('\n', out);
}
