/* A table from names to small values, with exact and longest-prefix match.
 *
 * One writer at a time; any number of readers, with no lock. A row never changes: the writer
 * replaces it, and retires the old one (lookup/index/retired.h), so a reader may keep a row until
 * its next quiescent point. */
#pragma once

#include "common/error.h"
#include "lookup/index/prefix_filter.h"
#include "lookup/index/prefix_shapes.h"
#include "lookup/index/retired.h"
#include "lookup/index/slab.h"

enum { NAME_TABLE_VALUE_LIMIT = 1024, NAME_SEARCH_WIDTH = 4 };

struct name_row {
    uint32_t name_size;
    uint32_t value_size;
    _Alignas(8) uint8_t value[]; /* and then the name */
};

struct name_table_options {
    uint32_t row_limit;
    uint64_t seed;
    const struct memory_source *memory;
    struct retired *retired; /* NULL where there is one thread */
    uint64_t spare_bytes;    /* extra memory for rows, on top of 256 bytes a row */
};

struct name_table {
    struct name_slots *slots;
    struct name_table_options options;
    struct prefix_shapes shapes; /* shapes.total is the number of rows */
    uint32_t removals; /* counts removals that follow an addition; readers retry if it changes */
    struct slab slab;
    size_t slots_taken; /* by rows and by the marks of removed ones */
    struct regions regions;
    struct prefix_filter filter;
    bool added;         /* a row was added since the last removal */
    uint64_t row_bytes; /* retired rows included */
    uint32_t puts;      /* counts rows added or replaced; any thread may READ_PUBLISHED it */
    uint64_t rebuilds;  /* each changes the order of the rows */
};

/* A longest-prefix match in three steps (name_search_start, _prefetch and _finish), so that other
 * work between them hides the memory latency. */
struct name_search {
    uint64_t hashes[NAME_SEARCH_WIDTH]; /* of the longest prefixes that could match */
    uint16_t sizes[NAME_SEARCH_WIDTH];
    uint32_t count; /* prefixes that could match; the i-th is at index i % NAME_SEARCH_WIDTH */
    uint32_t removals;
    const struct name_row *likely; /* the longest row whose hash matched, not yet confirmed */
    uint32_t likely_size;
};

/* The table must not move afterwards. Destroy it even if this fails. */
bool name_table_init(struct name_table *table, const struct name_table_options *options,
                     struct error *error);
void name_table_destroy(struct name_table *table);

static inline struct name name_row_name(const struct name_row *row)
{
    return (struct name){row->value + row->value_size, row->name_size};
}

static inline uint32_t name_table_count(const struct name_table *table)
{
    return READ_ONCE(table->shapes.total);
}

/* Adds a row or replaces it. On failure nothing changes. Rows take 256 bytes each of the table's
 * memory on average, and it is full when either rows or memory run out. */
bool name_table_put(struct name_table *table, struct name name, const void *value, size_t size,
                    struct error *error);

/* Removing what is absent succeeds. */
bool name_table_remove(struct name_table *table, struct name name, struct error *error);

/* Guards against fragmentation: a few remaining rows can tie up many pages that rows of other sizes
 * cannot use. Returns true if this row needs a new page while unused page space exceeds
 * NAME_TABLE_WASTE_LIMIT plus a quarter of the rows' bytes. Never true for a row of up to 96 bytes:
 * those have few sizes, and whoever caused the waste must not keep ordinary names out. */
#define NAME_TABLE_WASTE_LIMIT (32 * MIB)
bool name_table_would_waste(const struct name_table *table, struct name name, size_t size);

/* Gives the system the memory that removed rows have left. It may rebuild the table, whose memory
 * must come from mmap. */
void name_table_trim(struct name_table *table);

const struct name_row *name_table_find(const struct name_table *table, struct name name);
const struct name_row *name_table_longest(const struct name_table *table, struct name name);

/* Visits the row of each prefix of a name that has one, shortest first. Returns false if the table
 * changed meanwhile, so that a row may have been missed; the caller then starts again. */
typedef void name_visit_fn(void *context, const struct name_row *row);
bool name_table_visit(const struct name_table *table, struct name name, name_visit_fn *visit,
                      void *context);

void name_search_start(const struct name_table *table, struct name name,
                       struct name_search *search);
void name_search_prefetch(const struct name_table *table, struct name_search *search);
const struct name_row *name_search_finish(const struct name_table *table, struct name name,
                                          const struct name_search *search);

/* The next row from *cursor, which starts at 0; NULL after the last. Replacing or removing rows
 * keeps the order; adding one may change it, which `rebuilds` shows. */
const struct name_row *name_table_next(const struct name_table *table, uint64_t *cursor);
