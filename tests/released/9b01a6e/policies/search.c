/* Tries the neighbours' digests, the controller's directory and then the name's key. It uses every
 * hook and field that the release's header has for search, and what `request->directions` shows. */
#include "strategies/directions.h"
#include "strategies/strategy.h"

static void *create(struct eviction_limits limits, struct regions *regions)
{
    return regions_reserve(regions, sizeof(uint32_t));
}

static uint32_t by_digest(const struct request *request, uint32_t *target)
{
    const struct holders *holders = request->holders;
    struct digest_block bits = cache_digest_bits(request->hash);
    for (size_t i = 0; holders && i < holders->count; i++) {
        const struct holder *holder = &holders->list[i];
        if (holder->hops > MIN(request->settings->search_radius, PROBE_HOP_LIMIT))
            break;
        if (cache_digest_has(holder->digest, request->hash, &bits)) {
            *target = holder->id;
            return holder->face;
        }
    }
    return 0;
}

static uint32_t by_directory(const struct directions *directions, struct name name,
                             uint32_t *target)
{
    uint64_t segment;
    struct name object = object_of(name, directions->object_rule, &segment);
    struct home home = directions_home(directions, object);
    if (!directions->epoch || home.kind == HOME_PLACED || home.kind == HOME_HASHED)
        return 0;
    if (home.kind == HOME_UNSAID)
        home.router = 1 + partition_of(object, directions->seed, directions->router);
    *target = home.router;
    return directions_face(directions, home.router);
}

static uint32_t by_key(const struct compass *compass, struct name name, uint32_t *target)
{
    *target = coordinate_key(name);
    if (name_starts_with(name, compass->prefix) || compass_holds(compass, *target))
        return 0;
    struct heading heading = compass_head_for_key(compass, *target);
    const struct bearing *neighbour = compass_neighbour(compass, heading.face);
    return neighbour && !heading.arrived ? neighbour->face : 0;
}

static uint32_t choose(void *state, const struct request *request, uint32_t *target)
{
    const uint32_t *failed_face = state;
    const struct directions *directions = request->directions;
    uint32_t face = by_digest(request, target);
    if (!face && directions && !request->relaying)
        face = by_directory(directions, request->name, target);
    if (!face && directions_compass(directions))
        face = by_key(directions->compass, request->name, target);
    if (directions && directions->bound && !bound_faces_have(directions->bound, face))
        return 0;
    return face == request->next_hop || face == *failed_face ? 0 : face;
}

static void on_false_hit(void *state, const struct request *request)
{
    *(uint32_t *)state = request->face;
}

const struct search_policy search_everywhere = {
    .name = "everywhere",
    .summary = "by digest, by directory and by key",
    .needs_digests = true,
    .fetches = true,
    .by_key = true,
    .leads = true,
    .create = create,
    .choose = choose,
    .on_false_hit = on_false_hit,
};
