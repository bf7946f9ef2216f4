#include "common/dictionary.h"

#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <xxhash.h>

struct dictionary_slot {
    uint32_t hash;
    uint32_t place; /* the number plus 1; 0 in a free slot */
};

/* Under a known seed, a file could hold texts that all want one slot. Their numbers do not depend
 * on it. */
static uint64_t seed;

__attribute__((constructor)) static void choose_seed(void)
{
    if (getrandom(&seed, sizeof seed, GRND_NONBLOCK) != sizeof seed)
        seed = (uintptr_t)&seed;
}

static uint32_t hash_of(const char *text)
{
    return (uint32_t)XXH3_64bits_withSeed(text, strlen(text), seed);
}

/* The slot that holds the text, or the free one where it would go. */
static struct dictionary_slot *slot_of(const struct dictionary *dictionary, const char *text,
                                       uint32_t hash)
{
    for (size_t at = hash;; at++) {
        struct dictionary_slot *slot = &dictionary->slots[at & (dictionary->slot_count - 1)];
        if (!slot->place ||
            (slot->hash == hash && strcmp(dictionary->texts[slot->place - 1], text) == 0))
            return slot;
    }
}

uint32_t dictionary_find(const struct dictionary *dictionary, const char *text)
{
    return dictionary->count ? slot_of(dictionary, text, hash_of(text))->place - 1
                             : DICTIONARY_ABSENT;
}

static bool grow(struct dictionary *dictionary)
{
    size_t old_count = dictionary->slot_count, count = MAX(2 * old_count, 64);
    const char **texts = reallocarray(dictionary->texts, count / 2, sizeof *texts);
    if (!texts)
        return false;
    dictionary->texts = texts;
    struct dictionary_slot *old = dictionary->slots, *slots = calloc(count, sizeof *slots);
    if (!slots)
        return false;
    dictionary->slots = slots, dictionary->slot_count = count;
    for (size_t i = 0; i < old_count; i++)
        if (old[i].place)
            *slot_of(dictionary, texts[old[i].place - 1], old[i].hash) = old[i];
    free(old);
    return true;
}

uint32_t dictionary_add(struct dictionary *dictionary, const char *text)
{
    if (dictionary->count == dictionary->slot_count / 2 && !grow(dictionary))
        return DICTIONARY_ABSENT;
    uint32_t hash = hash_of(text);
    struct dictionary_slot *slot = slot_of(dictionary, text, hash);
    if (!slot->place) {
        const char *copy = arena_copy_text(&dictionary->arena, text);
        if (!copy)
            return DICTIONARY_ABSENT;
        dictionary->texts[dictionary->count++] = copy;
        *slot = (struct dictionary_slot){hash, dictionary->count};
    }
    return slot->place - 1;
}

void dictionary_free(struct dictionary *dictionary)
{
    arena_free(&dictionary->arena);
    free(dictionary->texts);
    free(dictionary->slots);
    *dictionary = (struct dictionary){0};
}
