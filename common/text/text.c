#include "common/text/text.h"

#include <ctype.h>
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
