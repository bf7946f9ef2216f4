#include "lookup/measurements.h"

#include <string.h>

#include "common/random.h"

bool measurements_init(struct measurements *table, uint32_t capacity, struct regions *regions)
{
    table->sets = capacity / MEASUREMENT_WAYS + 1;
    table->set_step = UINT32_MAX / table->sets;
    table->records = regions_reserve(regions, (size_t)table->sets * MEASUREMENT_WAYS *
                                                  sizeof(struct measurement));
    return table->records;
}

void measurements_clear(struct measurements *table)
{
    memset(table->records, 0, (size_t)table->sets * MEASUREMENT_WAYS * sizeof *table->records);
}

/* Never 0, which marks a record that has not been used. */
static uint64_t key_of(uint64_t prefix, uint32_t face)
{
    return random_mix(prefix + face) | 1;
}

/* A prefix's records lie side by side, as far as their faces' ids do. An Interest reads several,
 * and they then share a page. */
static struct measurement *set_of(const struct measurements *table, uint64_t prefix, uint32_t face)
{
    uint32_t place = (uint32_t)(random_mix(prefix) >> 32) + face * table->set_step;
    return &table->records[(size_t)scale_to(place, table->sets) * MEASUREMENT_WAYS];
}

struct measurement *measurements_find(const struct measurements *table, uint64_t prefix,
                                      uint32_t face, uint64_t now)
{
    uint64_t key = key_of(prefix, face);
    struct measurement *set = set_of(table, prefix, face);
    for (struct measurement *record = set; record < set + MEASUREMENT_WAYS; record++) {
        uint64_t found = READ_ONCE(record->key), used_at = READ_ONCE(record->used_at);
        if (!found) /* a set fills from its start */
            break;
        if (found != key || used_at + MEASUREMENT_LIFETIME <= now)
            continue;
        if (used_at + SECOND <= now)
            WRITE_ONCE(record->used_at, now);
        return record;
    }
    return NULL;
}

struct measurement *measurements_get(const struct measurements *table, uint64_t prefix,
                                     uint32_t face, uint64_t now)
{
    struct measurement *record = measurements_find(table, prefix, face, now);
    if (record)
        return record;
    uint64_t key = key_of(prefix, face);
    struct measurement *set = set_of(table, prefix, face);
    record = set;
    for (struct measurement *other = set + 1; other < set + MEASUREMENT_WAYS; other++)
        if (READ_ONCE(record->key) && READ_ONCE(other->used_at) <= READ_ONCE(record->used_at))
            record = other;
    WRITE_ONCE(record->rtt, 0);
    WRITE_ONCE(record->rtt_variation, 0);
    WRITE_ONCE(record->timeouts, 0);
    WRITE_ONCE(record->next_turn, 0);
    WRITE_ONCE(record->own, 0);
    WRITE_ONCE(record->own_time, 0);
    WRITE_ONCE(record->used_at, now);
    WRITE_ONCE(record->key, key);
    return record;
}

void measurement_add_rtt(struct measurement *record, uint64_t rtt, uint64_t now)
{
    if (READ_ONCE(record->timeouts))
        WRITE_ONCE(record->timeouts, 0);
    uint64_t mean = READ_ONCE(record->rtt);
    if (mean && now < READ_ONCE(record->sampled_at) + MEASUREMENT_GAP)
        return;
    uint64_t variation = rtt / 2;
    if (mean) {
        variation = (3 * READ_ONCE(record->rtt_variation) + MAX(mean, rtt) - MIN(mean, rtt)) / 4;
        rtt = (7 * mean + rtt) / 8;
    }
    WRITE_ONCE(record->sampled_at, now);
    WRITE_ONCE(record->rtt_variation, variation);
    WRITE_ONCE(record->rtt, MAX(rtt, 1));
}

uint64_t measurement_timeout(const struct measurement *record)
{
    uint64_t rtt = READ_ONCE(record->rtt);
    if (!rtt)
        return SECOND;
    uint64_t timeout = MAX(rtt + 4 * READ_ONCE(record->rtt_variation), LEAST_TIMEOUT);
    return MIN(timeout, 60 * SECOND);
}

uint64_t measurement_add_timeout(struct measurement *record)
{
    return __atomic_add_fetch(&record->timeouts, 1, __ATOMIC_RELAXED);
}

bool measurement_take_turn(struct measurement *record, uint64_t interval, uint64_t now)
{
    uint64_t due = READ_ONCE(record->next_turn);
    return due <= now && __atomic_compare_exchange_n(&record->next_turn, &due, now + interval,
                                                     false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}
