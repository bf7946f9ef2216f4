#include "control/planners/embed/section.h"

#include <stdlib.h>

static const char *text_of(const struct embedding *embedding, uint32_t node, struct arena *arena)
{
    char *text = coordinate_format(embedding->nodes[node].coordinate, true);
    const char *copy = text ? arena_copy_text(arena, text) : NULL;
    free(text);
    return copy;
}

bool embedding_section(const struct embedding *embedding, uint32_t node, neighbour_namer_fn *name,
                       const void *context, struct arena *arena, struct policy_embedding *section,
                       struct error *error)
{
    const struct topology *topology = embedding->topology;
    const struct topology_node *own = &topology->nodes[node];
    struct policy_neighbour *neighbours = arena_alloc(arena, own->degree * sizeof *neighbours);
    section->degree = embedding->space.degree;
    section->neighbours = (struct list){neighbours, 0};
    if (!neighbours || !(section->coordinate = text_of(embedding, node, arena)))
        return fail_memory(error);
    for (const uint32_t *link = own->links; link < own->links + own->degree; link++) {
        if (embedding->down[*link])
            continue;
        struct policy_neighbour *neighbour = &neighbours[section->neighbours.count];
        name(context, node, *link, neighbour);
        section->neighbours.count += !!neighbour->face;
        neighbour->coordinate =
            text_of(embedding, topology_far_end(&topology->links[*link], node), arena);
        if (!neighbour->coordinate)
            return fail_memory(error);
    }
    return true;
}
