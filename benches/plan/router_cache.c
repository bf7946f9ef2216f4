#include "benches/plan/router_cache.h"

#include <string.h>

#include "common/text.h"

bool router_cache_parse(const struct topology *topology, char *text, bool in_bytes,
                        struct router_cache *cache, struct error *error)
{
    char *equals = strrchr(text, '=');
    if (!equals)
        return fail_input(error, "expected a node and its size, such as r3=500, not '%.100s'",
                          text);
    *equals = '\0';
    if (!topology_find(topology, text_trim(text), &cache->node, error) ||
        !parse_capacity(text_trim(equals + 1), &cache->capacity, error))
        return false;
    return cache->capacity.in_bytes == in_bytes || !cache->capacity.amount ||
           fail_input(error, "give the size in %s, as --cache has it",
                      in_bytes ? "bytes" : "objects");
}
