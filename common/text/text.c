#include "common/text/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_WORD = 64, MOST_NAMES_LISTED = 40 };

char *text_trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    size_t size = strlen(text);
    while (size && isspace((unsigned char)text[size - 1]))
        size--;
    text[size] = '\0';
    return text;
}

bool text_list_has(const char *list, char separator, const char *word)
{
    size_t size = strlen(word);
    while (*list) {
        const char *end = strchrnul(list, separator);
        if ((size_t)(end - list) == size && memcmp(list, word, size) == 0)
            return true;
        list = *end ? end + 1 : end;
    }
    return false;
}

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

static int fold(char letter)
{
    return letter == '-' ? '_' : tolower((unsigned char)letter);
}

bool text_same_key(const char *a, const char *b)
{
    a += strspn(a, "-");
    b += strspn(b, "-");
    while (*a && fold(*a) == fold(*b))
        a++, b++;
    return fold(*a) == fold(*b);
}

const char *text_array_at(const void *table, size_t row)
{
    return ((const char *const *)table)[row];
}

/* Edits between two words, a swap of neighbours counting as one. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t rows = strnlen(a, LONGEST_WORD), columns = strnlen(b, LONGEST_WORD);
    unsigned char cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {0};
    for (size_t i = 0; i <= rows; i++) {
        for (size_t j = 0; j <= columns; j++) {
            if (!i || !j) {
                cost[i][j] = (unsigned char)(i + j);
                continue;
            }
            int best = cost[i - 1][j - 1] + (fold(a[i - 1]) != fold(b[j - 1]));
            best = MIN(best, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && fold(a[i - 1]) == fold(b[j - 2]) &&
                fold(a[i - 2]) == fold(b[j - 1]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[rows][columns];
}

long text_choose(const char *word, const char *what, name_at_fn *name_at, const void *table,
                 struct error *error)
{
    const char *name;
    size_t count = 0;
    for (; (name = name_at(table, count)); count++)
        if (text_same_key(word, name))
            return (long)count;

    const char *nearest = NULL;
    size_t size = strlen(word);
    size_t least = MIN(size / 2 + 2, size); /* something of the word must stay */
    for (size_t row = 0; row < count; row++) {
        size_t distance = edit_distance(word, name_at(table, row));
        if (size > 4 && !strncmp(word, name_at(table, row), size))
            distance = MIN(distance, 2); /* a name that was cut short */
        if (distance < least)
            least = distance, nearest = name_at(table, row);
    }
    error_set(error, ERROR_INPUT, "unknown %s '%.100s'", what, word);
    if (nearest)
        error_append(error, "; did you mean '%s'?", nearest);
    for (size_t row = 0; row < count && count <= MOST_NAMES_LISTED; row++)
        error_append(error, "%s%s%s", row ? ", " : " (valid: ", name_at(table, row),
                     row + 1 == count ? ")" : "");
    return -1;
}
