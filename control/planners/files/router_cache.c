#include "control/planners/files/router_cache.h"

#include <string.h>

#include "common/text/text.h"

bool router_cache_parse(const struct topology *topology, char *text, bool in_bytes,
                        struct router_cache *cache, struct error *error)
{
    char *equals = strrchr(text, '=');
    if (!equals)
        return fail_input(error, "expected a node and its size, such as r3=500, not '%.100s'",
                          text);
    *equals = '\0';
    return topology_find(topology, text_trim(text), &cache->node, error) &&
           router_cache_parse_size(text_trim(equals + 1), in_bytes, &cache->capacity, error);
}

bool router_cache_parse_size(const char *text, bool in_bytes, struct capacity *size,
                             struct error *error)
{
    if (!parse_capacity(text, size, error))
        return false;
    return size->in_bytes == in_bytes || !size->amount ||
           fail_input(error, "give the size in %s, as --cache has it",
                      in_bytes ? "bytes" : "objects");
}
