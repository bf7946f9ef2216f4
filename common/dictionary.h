/* Numbers texts from 0, in the order they first appear. A zeroed dictionary is an empty one. */
#pragma once

#include "common/arena.h"

#define DICTIONARY_ABSENT UINT32_MAX

struct dictionary {
    struct arena arena;
    const char **texts; /* by number; they last until dictionary_free */
    uint32_t count;
    struct dictionary_slot *slots;
    size_t slot_count;
};

uint32_t dictionary_find(const struct dictionary *dictionary, const char *text);

/* The text's number, new if need be. DICTIONARY_ABSENT when out of memory. */
uint32_t dictionary_add(struct dictionary *dictionary, const char *text);

void dictionary_free(struct dictionary *dictionary);
