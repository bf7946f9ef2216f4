#include "lookup/rib.h"

#include <stdlib.h>

/* One with no routes stands only as an ancestor, and its row in the FIB, if any, is plain. Only
 * entries that may inherit, and their ancestors, have a parent. */
struct entry {
    struct entry *parent, *children, *next, **link;
    struct route *routes;
    size_t count, name_size;
    uint8_t name[];
};

static struct name name_of(const struct entry *entry)
{
    return (struct name){entry->name, entry->name_size};
}

static struct entry *entry_in(const struct name_row *row)
{
    return row ? *(struct entry *const *)row->value : NULL;
}

static struct entry *find(const struct rib *rib, struct name prefix)
{
    return rib->entries.slots ? entry_in(name_table_find(&rib->entries, prefix)) : NULL;
}

static struct entry *next_entry(const struct rib *rib, uint64_t *cursor)
{
    return rib->entries.slots ? entry_in(name_table_next(&rib->entries, cursor)) : NULL;
}

static struct entry *find_or_add(struct rib *rib, struct name prefix, struct error *error)
{
    struct entry *entry = find(rib, prefix);
    if (entry)
        return entry;
    struct name_table_options options = {RIB_ENTRY_LIMIT, rib->fib->options.seed, &memory_lazy,
                                         NULL};
    if (!rib->entries.slots && !name_table_init(&rib->entries, &options, error)) {
        name_table_destroy(&rib->entries);
        return NULL;
    }
    if (!(entry = allocated(calloc(1, sizeof *entry + prefix.size), error)))
        return NULL;
    if ((entry->name_size = prefix.size))
        memcpy(entry->name, prefix.bytes, prefix.size);
    if (name_table_put(&rib->entries, prefix, (const void *)&entry, sizeof(void *), error))
        return entry;
    free(entry);
    return NULL;
}

/* Frees an entry that no longer has a use, and then such ancestors. */
static void prune(struct rib *rib, struct entry *entry)
{
    struct error impossible;
    while (entry && !entry->count && !entry->children) {
        struct entry *parent = entry->parent;
        if (parent && (*entry->link = entry->next))
            entry->next->link = entry->link;
        name_table_remove(&rib->entries, name_of(entry), &impossible);
        free(entry->routes);
        free(entry);
        entry = parent;
    }
}

static bool add_ancestors(struct rib *rib, struct entry *entry, struct error *error)
{
    for (; entry->name_size && !entry->parent; entry = entry->parent) {
        if (!(entry->parent = find_or_add(rib, name_parent(name_of(entry)), error)))
            return false;
        entry->link = &entry->parent->children;
        if ((entry->next = *entry->link))
            entry->next->link = &entry->next;
        *entry->link = entry;
    }
    return true;
}

size_t rib_routes(const struct rib *rib, struct name prefix, struct route routes[RIB_ROUTE_LIMIT])
{
    const struct entry *entry = find(rib, prefix);
    if (entry && entry->count) {
        memcpy(routes, entry->routes, entry->count * sizeof *routes);
        return entry->count;
    }
    struct next_hops plain = fib_next_hops(name_table_find(rib->fib, prefix));
    for (size_t i = 0; i < plain.count; i++)
        routes[i] =
            (struct route){plain.hops[i].face, plain.hops[i].cost, ORIGIN_STATIC, ROUTE_PLAIN, 0};
    return plain.count;
}

static size_t place_of(const struct route *routes, size_t count, uint32_t face, uint16_t origin)
{
    size_t at = 0;
    while (at < count && (routes[at].face != face || routes[at].origin != origin))
        at++;
    return at;
}

bool rib_has(const struct rib *rib, struct name prefix, uint32_t face, uint16_t origin)
{
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(rib, prefix, routes);
    return place_of(routes, count, face, origin) < count;
}

struct row {
    size_t count;
    struct next_hop hops[RIB_ROUTE_LIMIT];
};

/* Adds the faces of one prefix's routes that have the `needed` flags. Returns whether any captures.
 */
static bool gather(struct row *row, const struct route *routes, size_t count, uint8_t needed)
{
    size_t nearer = row->count;
    bool captures = false;
    for (const struct route *route = routes; route < routes + count; route++) {
        captures |= route->flags & ROUTE_CAPTURE;
        size_t at = 0;
        while (at < row->count && row->hops[at].face != route->face)
            at++;
        if ((route->flags & needed) != needed || at < nearer)
            continue;
        if (at < row->count)
            row->hops[at].cost = MIN(row->hops[at].cost, route->cost);
        else if (!needed || at < NEXT_HOP_LIMIT)
            row->hops[row->count++] = (struct next_hop){route->face, route->cost};
    }
    return captures;
}

/* Writes the row that an entry would have with these routes. */
static bool write_row(struct rib *rib, const struct entry *entry, const struct route *routes,
                      size_t count, struct error *error)
{
    if (!count)
        return name_table_remove(rib->fib, name_of(entry), error);
    struct row row;
    row.count = 0;
    bool captured = gather(&row, routes, count, 0);
    if (row.count > NEXT_HOP_LIMIT)
        return fail_input(error, "a prefix can have at most %d next hops", NEXT_HOP_LIMIT);
    for (const struct entry *above = entry->parent; above && !captured; above = above->parent) {
        struct route theirs[RIB_ROUTE_LIMIT];
        captured = gather(&row, theirs, rib_routes(rib, name_of(above), theirs), ROUTE_INHERIT);
    }
    return fib_replace(rib->fib, name_of(entry), row.hops, row.count, error);
}

static bool write_heirs(struct rib *rib, const struct entry *entry, struct error *error)
{
    for (const struct entry *child = entry ? entry->children : NULL; child; child = child->next)
        if ((child->count && !write_row(rib, child, child->routes, child->count, error)) ||
            !write_heirs(rib, child, error))
            return false;
    return true;
}

/* Gives an entry these routes. It may be freed. */
static bool replace(struct rib *rib, struct entry *entry, const struct route *routes, size_t count,
                    struct error *error)
{
    bool plain = true;
    for (size_t i = 0; i < count; i++)
        plain &= route_is_plain(&routes[i]);
    struct route *copy = plain ? NULL : allocated(malloc(count * sizeof *copy), error);
    bool written = (plain || copy) && write_row(rib, entry, routes, count, error);
    free(written ? entry->routes : copy);
    if (written) {
        entry->routes = plain ? NULL : memcpy(copy, routes, count * sizeof *copy);
        entry->count = plain ? 0 : count;
        written = write_heirs(rib, entry, error);
    }
    prune(rib, entry);
    return written;
}

static void note_expiry(struct rib *rib, uint64_t expiry)
{
    if (expiry && (!rib->next_expiry || expiry < rib->next_expiry))
        rib->next_expiry = expiry;
}

bool rib_add(struct rib *rib, struct name prefix, struct route route, struct error *error)
{
    struct entry *entry = find(rib, prefix);
    if (route_is_plain(&route) && (!entry || !entry->count))
        return fib_add(rib->fib, prefix, (struct next_hop){route.face, route.cost}, error) &&
               write_heirs(rib, entry, error);

    bool inherits = !(route.flags & ROUTE_CAPTURE);
    if (inherits && name_depth(prefix) > RIB_DEPTH_LIMIT)
        return fail_input(error, "a route that inherits can have at most %d components",
                          RIB_DEPTH_LIMIT);
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(rib, prefix, routes);
    size_t at = place_of(routes, count, route.face, route.origin);
    if (at == RIB_ROUTE_LIMIT)
        return fail_input(error, "a prefix can have at most %d routes", RIB_ROUTE_LIMIT);
    routes[at] = route;
    if (!(entry = find_or_add(rib, prefix, error)) ||
        (inherits && !add_ancestors(rib, entry, error))) {
        prune(rib, entry);
        return false;
    }
    note_expiry(rib, route.expiry);
    return replace(rib, entry, routes, MAX(count, at + 1), error);
}

bool rib_remove(struct rib *rib, struct name prefix, uint32_t face, uint16_t origin,
                struct error *error)
{
    struct entry *entry = find(rib, prefix);
    if (!entry || !entry->count)
        return origin != ORIGIN_STATIC ||
               (fib_remove(rib->fib, prefix, face, error) && write_heirs(rib, entry, error));
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(rib, prefix, routes), at = place_of(routes, count, face, origin);
    if (at == count)
        return true;
    memmove(&routes[at], &routes[at + 1], (--count - at) * sizeof *routes);
    return replace(rib, entry, routes, count, error);
}

enum { ANY_ORIGIN = -1 };

/* Removes the routes of a face, and those that expire by `now`. */
static bool sweep(struct rib *rib, uint32_t face, int origin, uint64_t now, struct error *error)
{
    uint64_t cursor = 0;
    for (struct entry *entry; (entry = next_entry(rib, &cursor));) {
        struct route kept[RIB_ROUTE_LIMIT];
        size_t count = 0;
        for (size_t i = 0; i < entry->count; i++) {
            struct route route = entry->routes[i];
            if ((route.face == face && (origin == ANY_ORIGIN || route.origin == origin)) ||
                (route.expiry && route.expiry <= now))
                continue;
            note_expiry(rib, route.expiry);
            kept[count++] = route;
        }
        if (count < entry->count && !replace(rib, entry, kept, count, error))
            return false;
    }
    return true;
}

bool rib_remove_face(struct rib *rib, uint32_t face, bool had_plain, struct error *error)
{
    /* A plain row that goes no longer captures. */
    return sweep(rib, face, ANY_ORIGIN, 0, error) &&
           (!had_plain ||
            (fib_remove_face(rib->fib, face, error) &&
             write_heirs(rib, find(rib, (struct name){(const uint8_t *)"", 0}), error)));
}

bool rib_remove_origin(struct rib *rib, uint32_t face, uint16_t origin, struct error *error)
{
    return sweep(rib, face, origin, 0, error);
}

bool rib_expire(struct rib *rib, uint64_t now, struct error *error)
{
    if (!rib->next_expiry || rib->next_expiry > now)
        return true;
    rib->next_expiry = 0;
    if (sweep(rib, 0, ANY_ORIGIN, now, error))
        return true;
    rib->next_expiry = now;
    return false;
}

void rib_destroy(struct rib *rib)
{
    uint64_t cursor = 0;
    for (struct entry *entry; (entry = next_entry(rib, &cursor));) {
        free(entry->routes);
        free(entry);
    }
    name_table_destroy(&rib->entries);
}
