#include "dataplane/mgmt/json/registrations.h"

#include <stdlib.h>

#include "common/array.h"
#include "common/json.h"
#include "common/sort.h"
#include "dataplane/router/faces.h"
#include "dataplane/router/routes.h"
#include "ndn/name_uri.h"

/* A heartbeat must stay quick however many routes there are. The faces share LOOK_LIMIT equally. */
enum { LOOK_LIMIT = 32768, LEAST_LOOK = 16, LONGER_PREFIXES = 4096 };

struct found {
    struct name prefix; /* borrowed from the RIB */
    uint32_t face, turn;
};

struct finding {
    struct list under;
    uint32_t face;
    struct found *rows;
    size_t count, room;
    bool failed;
};

static bool may_be_a_producer(const struct face *face)
{
    return face && face->registered && !(face->flags & FACE_PEER);
}

static void note_if_wanted(void *context, struct name prefix)
{
    struct finding *finding = context;
    if (name_is_scoped(prefix))
        return;
    if (!name_longest_prefix(prefix, finding->under.items, finding->under.count))
        return;
    if (ARRAY_GROW(finding->rows, finding->count, finding->room))
        finding->rows[finding->count++] = (struct found){.prefix = prefix, .face = finding->face};
    else
        finding->failed = true;
}

static int by_name(const void *left, const void *right)
{
    return name_compare_bytes(((const struct found *)left)->prefix,
                              ((const struct found *)right)->prefix);
}

static int by_turn(const void *left, const void *right)
{
    const struct found *a = left, *b = right;
    return compare_then(COMPARE(a->turn, b->turn), COMPARE(a->face, b->face));
}

/* A face's turns go by name, so that renewing a registration does not change the list. */
static void find_on_face(struct finding *finding, const struct rib *rib, size_t most)
{
    size_t first = finding->count;
    rib_visit_registrations(rib, finding->face, most, note_if_wanted, finding);
    if (finding->count > first)
        qsort(finding->rows + first, finding->count - first, sizeof *finding->rows, by_name);
    for (size_t i = first; i < finding->count; i++)
        finding->rows[i].turn = (uint32_t)(i - first);
}

static void find(struct finding *finding, const struct router *router)
{
    const struct face_table *faces = router_faces(router);
    size_t producers = 0;
    uint32_t slot = 0;
    for (const struct face *face; (face = face_table_next(faces, &slot));)
        producers += may_be_a_producer(face);
    size_t most = MAX(LOOK_LIMIT / MAX(producers, 1), LEAST_LOOK);
    slot = 0;
    for (const struct face *face; (face = face_table_next(faces, &slot));) {
        finding->face = face->id;
        if (may_be_a_producer(face))
            find_on_face(finding, router_rib(router), most);
    }
    if (finding->count)
        qsort(finding->rows, finding->count, sizeof *finding->rows, by_turn);
}

json_t *registrations_list(const struct router *router, struct list under)
{
    struct finding finding = {.under = under};
    find(&finding, router);
    json_t *list = finding.failed ? NULL : json_array();
    char uri[NAME_URI_ROOM];
    for (size_t i = 0; i < finding.count && json_array_size(list) < REGISTRATION_LIST_LIMIT; i++)
        if (strlen(name_to_uri(finding.rows[i].prefix, uri)) <= REGISTRATION_URI_LIMIT)
            list = json_appended(list, json_pack("[s i]", uri, finding.rows[i].turn));
    free(finding.rows);
    size_t omitted = finding.count - json_array_size(list);
    return json_pack("{so sI}", "registered", list, "omitted", (json_int_t)omitted);
}

static bool is_registered(const struct router *router, struct name prefix)
{
    struct route routes[RIB_ROUTE_LIMIT];
    size_t count = rib_routes(router_rib(router), prefix, routes);
    for (const struct route *route = routes; route < routes + count; route++)
        if (route_is_registration(route) &&
            may_be_a_producer(face_table_get(router_faces(router), route->face)))
            return true;
    return false;
}

static bool is_covered(const struct router *router, struct name origin)
{
    for (struct prefixes at = prefixes_of(origin); at.valid; prefixes_next(&at))
        if (is_registered(router, at.prefix))
            return true;
    return false;
}

static bool has_longer(const struct router *router, struct name origin)
{
    struct name longer = origin;
    for (size_t seen = 0; seen < LONGER_PREFIXES; seen++) {
        const struct name_row *row = rib_next(router_rib(router), &longer);
        if (!row)
            return false;
        longer = name_row_name(row);
        if (!name_starts_with(longer, origin))
            return false;
        if (!name_is_scoped(longer) && is_registered(router, longer))
            return true;
    }
    return false;
}

json_t *registrations_match(const struct router *router, struct list origins)
{
    json_t *served = json_array(), *whole = json_array();
    for (size_t i = 0; i < origins.count; i++) {
        struct name origin = ((struct name *)origins.items)[i];
        bool covered = is_covered(router, origin);
        served = json_appended(served, json_boolean(covered || has_longer(router, origin)));
        whole = json_appended(whole, json_boolean(covered));
    }
    return json_pack("{so so}", "served", served, "served_whole", whole);
}
