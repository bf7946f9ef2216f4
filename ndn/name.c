#include "ndn/name.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "common/sort.h"

_Static_assert(sizeof(XXH3_state_t) <= sizeof((struct prefix_hasher *)0)->state, "state fits");

uint64_t name_hash(struct name name, uint64_t seed)
{
    return XXH3_64bits_withSeed(name.bytes, name.size, seed);
}

bool name_is_well_formed(struct name name)
{
    for (struct cursor rest = cursor_over(name.bytes, name.size); cursor_left(rest);) {
        const uint8_t *start = rest.at;
        struct tlv component;
        if (!cursor_read(&rest, &component) || component.type > UINT16_MAX)
            return false;
        size_t size = cursor_left(component.value);
        if ((size_t)(rest.at - start) != tlv_size(component.type, size) ||
            (component.type <= COMPONENT_PARAMETERS_DIGEST && size != DIGEST_SIZE))
            return false;
    }
    return true;
}

uint32_t name_depth(struct name name)
{
    struct prefixes at = prefixes_of(name);
    while (at.valid)
        prefixes_next(&at);
    return at.depth - 1;
}

static COLD uint64_t hash_streaming(struct prefix_hasher *hasher, struct name prefix, uint64_t seed)
{
    XXH3_state_t *state = (XXH3_state_t *)hasher->state;
    if (!hasher->hashed) {
        memset(state, 0, sizeof *state);
        XXH3_64bits_reset_withSeed(state, seed);
    }
    XXH3_64bits_update(state, prefix.bytes + hasher->hashed, prefix.size - hasher->hashed);
    hasher->hashed = prefix.size;
    return XXH3_64bits_digest(state);
}

uint64_t prefix_hash(struct prefix_hasher *hasher, struct name prefix, uint64_t seed)
{
    if (LIKELY(prefix.size <= XXH3_MIDSIZE_MAX))
        return name_hash(prefix, seed);
    return hash_streaming(hasher, prefix, seed);
}

struct name name_parent(struct name name)
{
    struct name parent = {name.bytes, 0};
    for (struct prefixes at = prefixes_of(name); at.prefix.size < name.size; prefixes_next(&at))
        parent = at.prefix;
    return parent;
}

int name_compare_bytes(struct name a, struct name b)
{
    size_t common = MIN(a.size, b.size);
    int order = common ? memcmp(a.bytes, b.bytes, common) : 0;
    return compare_then(order, COMPARE(a.size, b.size));
}

const struct name *name_longest_prefix(struct name name, const struct name *prefixes, size_t count)
{
    const struct name *longest = NULL;
    for (size_t i = 0; i < count; i++)
        if (name_starts_with(name, prefixes[i]) && (!longest || prefixes[i].size > longest->size))
            longest = &prefixes[i];
    return longest;
}
