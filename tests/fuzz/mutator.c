/* How libFuzzer changes an input. Most changes of bytes only break JSON, which then tests nothing
 * of ours. So where a line is JSON, every other change is to one of its values. */
#include <jansson.h>
#include <stdlib.h>

#include "tests/fuzz/target.h"

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t room);
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t room, unsigned seed);

static size_t below(size_t count, unsigned *seed)
{
    return (size_t)rand_r(seed) % count;
}

/* A member of an array, or of an object if it has a key. */
struct place {
    json_t *parent, *value;
    const char *key;
    size_t index;
};

/* Any member at any depth is as likely as another. */
static void pick(json_t *parent, struct place *place, size_t *seen, unsigned *seed)
{
    struct place at = {.parent = parent};
    json_array_foreach (parent, at.index, at.value) {
        *place = below(++*seen, seed) ? *place : at;
        pick(at.value, place, seen, seed);
    }
    json_object_foreach (parent, at.key, at.value) {
        *place = below(++*seen, seed) ? *place : at;
        pick(at.value, place, seen, seed);
    }
}

static json_t *odd_value(unsigned *seed)
{
    static const char *const values[] = {"null",
                                         "true",
                                         "[]",
                                         "{}",
                                         "\"\"",
                                         "\"0\"",
                                         "\"\\u00e9\\n\"",
                                         "0",
                                         "1",
                                         "2",
                                         "3",
                                         "-1",
                                         "0.5",
                                         "1e-320",
                                         "1e18",
                                         "1e308",
                                         "255",
                                         "8800",
                                         "65535",
                                         "65536",
                                         "2147483647",
                                         "4294967295",
                                         "4294967296",
                                         "9223372036854775807",
                                         "-9223372036854775808"};
    return json_loads(values[below(COUNT_OF(values), seed)], JSON_DECODE_ANY, NULL);
}

/* Removes a member, repeats it, or puts another or an odd value in its place. */
static void change(json_t *root, unsigned *seed)
{
    struct place at = {0}, other = {0};
    pick(root, &at, &(size_t){0}, seed);
    pick(root, &other, &(size_t){0}, seed);
    size_t way = below(6, seed);
    if (way == 0 && at.key)
        json_object_del(at.parent, at.key);
    else if (way == 0)
        json_array_remove(at.parent, at.index);
    else if (way == 1 && !at.key)
        json_array_append_new(at.parent, json_deep_copy(at.value));
    else if (at.key)
        json_object_set_new(at.parent, at.key,
                            way == 2 ? json_deep_copy(other.value) : odd_value(seed));
    else
        json_array_set_new(at.parent, at.index,
                           way == 2 ? json_deep_copy(other.value) : odd_value(seed));
}

size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t room, unsigned seed)
{
    if (!size || below(2, &seed))
        return LLVMFuzzerMutate(bytes, size, room);
    size_t start = below(size, &seed), end = start;
    while (start && bytes[start - 1] != '\n')
        start--;
    while (end < size && bytes[end] != '\n')
        end++;
    json_t *root = json_loadb((const char *)bytes + start, end - start, 0, NULL);
    change(root, &seed);
    size_t length = json_dumpb(root, NULL, 0, JSON_COMPACT), changed = start + length + size - end;
    bool fits = length && changed <= room;
    if (fits) {
        memmove(bytes + start + length, bytes + end, size - end);
        json_dumpb(root, (char *)bytes + start, length, JSON_COMPACT);
    }
    json_decref(root);
    return fits ? changed : LLVMFuzzerMutate(bytes, size, room);
}
