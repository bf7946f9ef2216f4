#include "tools/report/similarity.h"

#include "common/dictionary.h"

/* Two sets of names, and the size of their intersection. */
struct overlap {
    struct dictionary sides[2];
    json_int_t shared;
};

static bool add_names(struct overlap *overlap, int side, const json_t *names, struct error *error)
{
    if (!json_is_array(names))
        return fail_input(error, "the %s run lists no cache contents; run it with --contents",
                          side ? "second" : "first");
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        uint32_t known = overlap->sides[side].count;
        if (!name)
            return fail_input(error, "a cache's contents must be names");
        if (dictionary_add(&overlap->sides[side], name) == DICTIONARY_ABSENT)
            return fail_memory(error);
        if (overlap->sides[side].count > known)
            overlap->shared += dictionary_find(&overlap->sides[!side], name) != DICTIONARY_ABSENT;
    }
    return true;
}

/* Frees the sets, and returns the size of their union. */
static json_int_t close_overlap(struct overlap *overlap)
{
    json_int_t all =
        (json_int_t)overlap->sides[0].count + overlap->sides[1].count - overlap->shared;
    dictionary_free(&overlap->sides[0]);
    dictionary_free(&overlap->sides[1]);
    return all;
}

static json_t *jaccard(json_int_t shared, json_int_t all)
{
    return all ? json_real((double)shared / (double)all) : json_null();
}

struct comparison {
    struct overlap anywhere;
    json_int_t shared, all;
    json_t *routers;
};

static bool compare_router(struct comparison *comparison, const json_t *const routers[2],
                           struct error *error)
{
    json_t *node = json_object_get(routers[0], "node");
    if (!json_equal(node, json_object_get(routers[1], "node")))
        return fail_input(error, "the runs have different routers; compare runs on one map");
    struct overlap here = {0};
    bool added = true;
    for (int side = 0; added && side < 2; side++) {
        const json_t *names = json_object_get(routers[side], "contents");
        added = add_names(&here, side, names, error) &&
                add_names(&comparison->anywhere, side, names, error);
    }
    json_int_t all = close_overlap(&here);
    comparison->shared += here.shared, comparison->all += all;
    return added && (json_array_append_new(comparison->routers,
                                           json_pack("{sO sI sI so}", "node", node, "shared",
                                                     here.shared, "in_either", all, "jaccard",
                                                     jaccard(here.shared, all))) == 0 ||
                     fail_memory(error));
}

json_t *similarity_of(const json_t *first, const json_t *second, struct error *error)
{
    const json_t *a = json_object_get(first, "routers"), *b = json_object_get(second, "routers");
    struct comparison comparison = {.routers = json_array()};
    bool done = (json_array_size(a) && json_array_size(b)) ||
                fail_input(error, "a run lists no cache contents; run it with --contents");
    for (size_t i = 0; done && i < MAX(json_array_size(a), json_array_size(b)); i++)
        done = compare_router(
            &comparison, (const json_t *[]){json_array_get(a, i), json_array_get(b, i)}, error);
    json_int_t anywhere = close_overlap(&comparison.anywhere);
    json_t *result = NULL;
    if (done)
        result =
            allocated(json_pack("{so so sO}", "jaccard", jaccard(comparison.shared, comparison.all),
                                "jaccard_any_router", jaccard(comparison.anywhere.shared, anywhere),
                                "routers", comparison.routers),
                      error);
    json_decref(comparison.routers);
    return result;
}
