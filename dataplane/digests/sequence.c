#include "dataplane/digests/sequence.h"

#include <string.h>

#include "common/clock.h"

/* CLOCK_SETTINGS_KEPT where there is none. */
static size_t find(const struct sequences *sequences, uint64_t wall, uint64_t skew)
{
    size_t place = 0;
    while (place < CLOCK_SETTINGS_KEPT && clock_distance(sequences->latest[place], wall) > skew)
        place++;
    return place;
}

uint64_t sequences_latest(const struct sequences *sequences, uint64_t wall, uint64_t skew)
{
    size_t place = find(sequences, wall, skew);
    return place < CLOCK_SETTINGS_KEPT ? sequences->latest[place] : 0;
}

void sequences_note(struct sequences *sequences, uint64_t sequence, uint64_t wall, uint64_t skew)
{
    size_t place = find(sequences, wall, skew);
    size_t moved = MIN(place, CLOCK_SETTINGS_KEPT - 1);
    memmove(sequences->latest + 1, sequences->latest, moved * sizeof *sequences->latest);
    sequences->latest[0] = sequence;
}
