#include "lookup/fib.h"

static const struct next_hop *find_hop(struct next_hops list, uint32_t face)
{
    for (size_t i = 0; i < list.count; i++)
        if (list.hops[i].face == face)
            return &list.hops[i];
    return NULL;
}

bool next_hops_have(struct next_hops list, uint32_t face)
{
    return find_hop(list, face);
}

static size_t copy_others(struct next_hops list, uint32_t face, struct next_hop *hops)
{
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++)
        if (list.hops[i].face != face)
            hops[count++] = list.hops[i];
    return count;
}

bool fib_add(struct name_table *fib, struct name prefix, struct next_hop hop, struct error *error)
{
    struct next_hops list = fib_next_hops(name_table_find(fib, prefix));
    const struct next_hop *same = find_hop(list, hop.face);
    if (same && same->cost == hop.cost)
        return true;
    struct next_hop hops[NEXT_HOP_LIMIT];
    size_t count = copy_others(list, hop.face, hops), at = count;
    if (count == NEXT_HOP_LIMIT)
        return fail_input(error, "a prefix can have at most %d next hops", NEXT_HOP_LIMIT);
    for (; at > 0 && hops[at - 1].cost > hop.cost; at--)
        hops[at] = hops[at - 1];
    hops[at] = hop;
    return name_table_put(fib, prefix, hops, (count + 1) * sizeof hop, error);
}

bool fib_replace(struct name_table *fib, struct name prefix, struct next_hop *hops, size_t count,
                 struct error *error)
{
    for (size_t i = 1; i < count; i++) {
        struct next_hop hop = hops[i];
        size_t at = i;
        for (; at > 0 && hops[at - 1].cost > hop.cost; at--)
            hops[at] = hops[at - 1];
        hops[at] = hop;
    }
    struct next_hops old = fib_next_hops(name_table_find(fib, prefix));
    return (old.hops && old.count == count && memcmp(old.hops, hops, count * sizeof *hops) == 0) ||
           name_table_put(fib, prefix, hops, count * sizeof *hops, error);
}

bool fib_has(const struct name_table *fib, struct name prefix, uint32_t face)
{
    return find_hop(fib_next_hops(name_table_find(fib, prefix)), face);
}

bool fib_remove(struct name_table *fib, struct name prefix, uint32_t face, struct error *error)
{
    struct next_hops list = fib_next_hops(name_table_find(fib, prefix));
    if (!find_hop(list, face))
        return true;
    struct next_hop hops[NEXT_HOP_LIMIT];
    size_t count = copy_others(list, face, hops);
    return count ? name_table_put(fib, prefix, hops, count * sizeof *hops, error)
                 : name_table_remove(fib, prefix, error);
}
