#include "control/controller/round/embedder.h"

#include <stdio.h>

bool embedder_is_needed(const struct greedy_settings *settings,
                        const struct strategy_choice *strategy)
{
    struct prefix_strategy resolved = strategy_resolve(strategy, STRATEGY_DEFAULT);
    return settings->wanted || search_policies[resolved.search]->by_key;
}

bool embedder_check(const struct greedy_settings *settings, const struct topology *topology,
                    const char **key, struct error *error)
{
    uint32_t root;
    *key = "keys";
    if (!embedding_check(&settings->embedding, error))
        return false;
    *key = "root";
    return !settings->embedding.root ||
           topology_find(topology, settings->embedding.root, &root, error);
}

static bool still_spans(const struct embedding *embedding, const bool *down)
{
    for (uint32_t link = 0; link < embedding->topology->link_count; link++) {
        const uint32_t *ends = embedding->topology->links[link].ends;
        const struct embedded *a = &embedding->nodes[ends[0]], *b = &embedding->nodes[ends[1]];
        if (down[link] ? a->parent == ends[1] || b->parent == ends[0] : a->root != b->root)
            return false;
    }
    return true;
}

static bool follow(struct embedder *embedder, const struct topology *topology, const bool *down,
                   struct error *error)
{
    struct embedding *old = embedder->embedding;
    if (old && memcmp(old->down, down, topology->link_count) == 0)
        return true;
    /* With all links up, it is always the embedding that `cairn plan embed` shows. */
    bool whole = !memchr(down, true, topology->link_count);
    if (old && (embedder->is_of_whole_map || !whole) && still_spans(old, down)) {
        memcpy(old->down, down, topology->link_count);
        return true;
    }
    struct embedding_options options = embedder->settings->embedding;
    options.seed = embedder->seed;
    struct embedding *embedding = embedding_create(topology, down, &options, error);
    if (!embedding)
        return false;
    embedding_free(old);
    embedder->embedding = embedding;
    embedder->is_of_whole_map = whole;
    return true;
}

bool embedder_section(struct embedder *embedder, const struct topology *topology, const bool *down,
                      uint32_t node, neighbour_namer_fn *name, const void *context,
                      struct arena *arena, struct policy_embedding *section, struct error *error)
{
    char time[32];
    int size = snprintf(time, sizeof time, "%lums", embedder->settings->cache_time / MILLISECOND);
    section->prefix = embedder->settings->prefix;
    return (section->cache_time = allocated(arena_copy(arena, time, (size_t)size), error)) &&
           follow(embedder, topology, down, error) &&
           embedding_section(embedder->embedding, node, name, context, arena, section, error);
}

void embedder_free(struct embedder *embedder)
{
    embedding_free(embedder->embedding);
    embedder->embedding = NULL;
}
