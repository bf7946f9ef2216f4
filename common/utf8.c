#include "common/utf8.h"

#include <stdio.h>
#include <string.h>

/* U+0080 to U+009F, which some terminals obey too. */
static bool is_high_control(const char *text)
{
    return (unsigned char)text[0] == 0xc2 && ((unsigned char)text[1] & 0xe0) == 0x80;
}

/* The bytes of the first character; 0 where it is not UTF-8. */
static size_t character_size(const char *text)
{
    for (size_t size = 1; size <= 4 && text[size - 1]; size++)
        if (text_utf8_prefix(text, size) == size)
            return size;
    return 0;
}

const char *text_escape_next(const char *text, char piece[TEXT_PIECE_ROOM])
{
    size_t size = character_size(text);
    unsigned char first = (unsigned char)*text;
    if (size && first >= 0x20 && first != 0x7f && !is_high_control(text)) {
        *(char *)mempcpy(piece, text, size) = '\0';
        return text + size;
    }
    size = MAX(size, 1);
    snprintf(piece, TEXT_PIECE_ROOM, "\\x%02x", (unsigned char)text[size - 1]);
    return text + size;
}

void text_escape(char *out, size_t room, const char *text)
{
    *out = '\0';
    for (size_t used = 0; *text && used + TEXT_PIECE_ROOM <= room; used += strlen(out + used))
        text = text_escape_next(text, out + used);
}

size_t text_utf8_prefix(const char *text, size_t size)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    for (size_t at = 0; at < size; at++) {
        if (bytes[at] < 0x80)
            continue;
        size_t more = bytes[at] >= 0xf0 ? 3 : bytes[at] >= 0xe0 ? 2 : 1;
        if (bytes[at] < 0xc0 || bytes[at] > 0xf4 || size - at <= more)
            return at;
        uint32_t code = bytes[at] & (0x3fU >> more);
        for (size_t i = 1; i <= more; i++) {
            if ((bytes[at + i] & 0xc0) != 0x80)
                return at;
            code = code << 6 | (bytes[at + i] & 0x3f);
        }
        if (code < least[more] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
            return at;
        at += more;
    }
    return size;
}
