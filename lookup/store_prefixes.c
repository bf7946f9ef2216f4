#include "lookup/store.h"

/* The most that one store_prefixes_prepare looks at, to fill one batch. */
enum { IDS_A_STEP = 1024 };

/* Entries; so few stay in the processor's cache. */
enum { SMALL_TREE = 256 };

#define ABOVE_ROOT UINT32_MAX

/* A tree of n leaves has n - 1 branches, so each entry has room for one branch beside its leaf. An
 * entry's leaf always lies below its branch, which thus has an example of its names at hand.
 *
 * A link is an entry's id doubled, plus one for its leaf. A parent is a branch's id. */
struct prefix_node {
    uint64_t fresh_until; /* of the freshest Data below the branch */
    uint32_t children[2]; /* links, by the value of the bit */
    uint32_t bit;
    uint32_t branch_parent; /* 0 where the branch is not in use */
    uint32_t leaf_parent;   /* 0 where the entry is not in the tree */
};

static uint32_t branch_link(uint32_t id)
{
    return 2 * id;
}

static uint32_t leaf_link(uint32_t id)
{
    return 2 * id + 1;
}

static bool is_leaf(uint32_t link)
{
    return link % 2;
}

static uint32_t id_of(uint32_t link)
{
    return link / 2;
}

/* A name goes on in zeros. No component starts with a zero, so a name sorts before all that it is a
 * prefix of, and the order of bytes is NDN's canonical order. */
static uint8_t byte_at(struct name name, size_t at)
{
    return at < name.size ? name.bytes[at] : 0;
}

static unsigned bit_at(struct name name, uint32_t bit)
{
    return byte_at(name, bit / 8) >> (7 - bit % 8) & 1;
}

/* The names must differ. */
static uint32_t first_different_bit(struct name a, struct name b)
{
    size_t at = 0;
    while (at + 8 <= MIN(a.size, b.size) && bytes_equal(a.bytes + at, b.bytes + at, 8))
        at += 8;
    while (byte_at(a, at) == byte_at(b, at))
        at++;
    unsigned difference = byte_at(a, at) ^ byte_at(b, at);
    return (uint32_t)(8 * at) + (uint32_t)__builtin_clz(difference << 24);
}

static struct name example_below(const struct store *store, uint32_t link)
{
    return stored_name(store_entry(store, id_of(link)));
}

static uint64_t freshest_below(const struct store *store, uint32_t link)
{
    return is_leaf(link) ? store_entry(store, id_of(link))->fresh_until
                         : store->prefixes.nodes[id_of(link)].fresh_until;
}

/* Follows the first `bytes` bytes of a name down from the root. If any names in the tree start with
 * those bytes, they are exactly the names below the result. */
static uint32_t descend(const struct store_prefixes *prefixes, struct name name, size_t bytes)
{
    uint32_t link = prefixes->root;
    while (!is_leaf(link)) {
        const struct prefix_node *branch = &prefixes->nodes[id_of(link)];
        if (branch->bit >= 8 * bytes)
            break;
        link = branch->children[bit_at(name, branch->bit)];
    }
    return link;
}

static uint32_t *parent_of(const struct store_prefixes *prefixes, uint32_t link)
{
    struct prefix_node *node = &prefixes->nodes[id_of(link)];
    return is_leaf(link) ? &node->leaf_parent : &node->branch_parent;
}

/* Puts `link` where `old` hangs from its parent. */
static void take_place(struct store_prefixes *prefixes, uint32_t old, uint32_t link)
{
    uint32_t parent = *parent_of(prefixes, old);
    *parent_of(prefixes, link) = parent;
    if (parent == ABOVE_ROOT) {
        prefixes->root = link;
        return;
    }
    uint32_t *children = prefixes->nodes[parent].children;
    children[children[1] == old] = link;
}

static void adopt(struct store_prefixes *prefixes, uint32_t branch, unsigned side, uint32_t link)
{
    prefixes->nodes[branch].children[side] = link;
    *parent_of(prefixes, link) = branch;
}

/* Brings the freshness of a branch, and of those above it, up to date. */
static void refresh_from(struct store *store, uint32_t id)
{
    while (id != ABOVE_ROOT) {
        struct prefix_node *branch = &store->prefixes.nodes[id];
        uint64_t left = freshest_below(store, branch->children[0]);
        uint64_t right = freshest_below(store, branch->children[1]);
        if (branch->fresh_until == MAX(left, right))
            return;
        branch->fresh_until = MAX(left, right);
        id = branch->branch_parent;
    }
}

bool store_prefixes_init(struct store_prefixes *prefixes, uint32_t entries, struct regions *regions)
{
    *prefixes = (struct store_prefixes){
        .allowance = UINT32_MAX,
        .nodes = regions_reserve(regions, (entries + 1UL) * sizeof(struct prefix_node))};
    return prefixes->nodes;
}

static void add(struct store *store, uint32_t id)
{
    struct store_prefixes *prefixes = &store->prefixes;
    struct prefix_node *nodes = prefixes->nodes;
    if (prefixes->count++ == 0) {
        prefixes->root = leaf_link(id);
        nodes[id].leaf_parent = ABOVE_ROOT;
        return;
    }
    const struct stored *stored = store_entry(store, id);
    struct name name = stored_name(stored);
    uint32_t sibling = descend(prefixes, name, name.size + 1);
    uint32_t bit = first_different_bit(name, example_below(store, sibling));
    uint32_t parent = *parent_of(prefixes, sibling);
    for (; parent != ABOVE_ROOT && nodes[parent].bit > bit; parent = nodes[parent].branch_parent)
        sibling = branch_link(parent);

    uint64_t siblings_freshness = freshest_below(store, sibling);
    nodes[id].bit = bit;
    nodes[id].fresh_until = MAX(stored->fresh_until, siblings_freshness);
    take_place(prefixes, sibling, branch_link(id));
    adopt(prefixes, id, bit_at(name, bit), leaf_link(id));
    adopt(prefixes, id, !bit_at(name, bit), sibling);
    for (; parent != ABOVE_ROOT && nodes[parent].fresh_until < stored->fresh_until;
         parent = nodes[parent].branch_parent)
        nodes[parent].fresh_until = stored->fresh_until;
}

static bool is_lacking(const struct store *store, uint32_t id)
{
    return store->slots[id].ref && !store->prefixes.nodes[id].leaf_parent;
}

/* A walk down a large tree is a chain of cache misses. Walks that keep step overlap theirs. */
static void prefetch_walks(const struct store *store, const uint32_t *ids, size_t count)
{
    const struct prefix_node *nodes = store->prefixes.nodes;
    struct name names[PREFIXES_BATCH];
    uint32_t links[PREFIXES_BATCH];
    for (size_t i = 0; i < count; i++) {
        names[i] = stored_name(store_entry(store, ids[i]));
        links[i] = store->prefixes.root;
    }
    for (bool moved = true; moved;) {
        moved = false;
        for (size_t i = 0; i < count; i++) {
            const struct prefix_node *node = &nodes[id_of(links[i])];
            if (is_leaf(links[i]) || node->bit >= 8 * (names[i].size + 1))
                continue;
            links[i] = node->children[bit_at(names[i], node->bit)];
            __builtin_prefetch(&nodes[id_of(links[i])]);
            moved = true;
        }
    }
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&store->slots[id_of(links[i])]);
    for (size_t i = 0; i < count; i++)
        prefetch_range(store_entry(store, id_of(links[i])), CACHE_LINE);
}

/* An entry of the batch may have left since, and its id may be there a second time. */
static void add_batch(struct store *store)
{
    struct store_prefixes *prefixes = &store->prefixes;
    size_t count = 0;
    for (size_t i = 0; i < prefixes->batch_count; i++)
        if (store->slots[prefixes->batch[i]].ref)
            prefixes->batch[count++] = prefixes->batch[i];
    if (prefixes->count >= SMALL_TREE)
        prefetch_walks(store, prefixes->batch, count);
    for (size_t i = 0; i < count; i++)
        if (is_lacking(store, prefixes->batch[i]))
            add(store, prefixes->batch[i]);
    prefixes->batch_count = 0;
}

void store_prefixes_add(struct store *store, uint32_t id)
{
    struct store_prefixes *prefixes = &store->prefixes;
    if (!prefixes->allowance)
        return;
    prefixes->allowance--;
    prefixes->batch[prefixes->batch_count++] = id;
    if (prefixes->batch_count == PREFIXES_BATCH)
        add_batch(store);
}

static void move_branch(struct store_prefixes *prefixes, uint32_t from, uint32_t to)
{
    struct prefix_node *old = &prefixes->nodes[from];
    prefixes->nodes[to].bit = old->bit;
    prefixes->nodes[to].fresh_until = old->fresh_until;
    take_place(prefixes, branch_link(from), branch_link(to));
    adopt(prefixes, to, 0, old->children[0]);
    adopt(prefixes, to, 1, old->children[1]);
    old->branch_parent = 0;
}

void store_prefixes_remove(struct store *store, uint32_t id)
{
    struct store_prefixes *prefixes = &store->prefixes;
    struct prefix_node *nodes = prefixes->nodes;
    uint32_t parent = nodes[id].leaf_parent;
    if (!parent)
        return;
    nodes[id].leaf_parent = 0;
    if (--prefixes->count == 0)
        return;
    uint32_t sibling = nodes[parent].children[nodes[parent].children[0] == leaf_link(id)];
    uint32_t above = nodes[parent].branch_parent;
    take_place(prefixes, branch_link(parent), sibling);
    nodes[parent].branch_parent = 0;
    if (above != ABOVE_ROOT && nodes[above].fresh_until == store_entry(store, id)->fresh_until)
        refresh_from(store, above);
    /* The leaf of the parent's entry lies below this entry's branch, so it can take that over. */
    if (nodes[id].branch_parent)
        move_branch(prefixes, id, parent);
}

void store_prefixes_prefetch(const struct store_prefixes *prefixes, uint32_t id)
{
    __builtin_prefetch(&prefixes->nodes[id]);
}

void store_prefixes_refresh(struct store *store, uint32_t id)
{
    uint32_t parent = store->prefixes.nodes[id].leaf_parent;
    if (parent)
        refresh_from(store, parent);
}

bool store_prefixes_prepare(struct store *store)
{
    struct store_prefixes *prefixes = &store->prefixes;
    prefixes->insertions_left = (uint32_t)MAX(store->entries, PREFIXES_KEPT_FOR);
    add_batch(store);
    uint64_t wanted = MIN(store->entries - prefixes->count, PREFIXES_BATCH);
    wanted = MIN(wanted, prefixes->allowance);
    for (int step = 0; step < IDS_A_STEP && prefixes->batch_count < wanted; step++) {
        uint32_t id = prefixes->swept_id < store->highest_id ? prefixes->swept_id + 1 : 1;
        prefixes->swept_id = id;
        if (is_lacking(store, id)) {
            prefetch_range(store_entry(store, id), CACHE_LINE);
            prefixes->batch[prefixes->batch_count++] = id;
        }
    }
    prefixes->allowance -= prefixes->batch_count;
    add_batch(store);
    return prefixes->count == store->entries;
}

struct stored *store_prefixes_find(const struct store *store, struct name prefix,
                                   uint64_t fresh_until)
{
    const struct store_prefixes *prefixes = &store->prefixes;
    if (!prefixes->count)
        return NULL;
    uint32_t link = descend(prefixes, prefix, prefix.size);
    if (!name_starts_with(example_below(store, link), prefix) ||
        freshest_below(store, link) < fresh_until)
        return NULL;
    while (!is_leaf(link)) {
        const uint32_t *children = prefixes->nodes[id_of(link)].children;
        link = children[freshest_below(store, children[0]) < fresh_until];
    }
    return store_entry(store, id_of(link));
}
