/* The policy document: all that a controller tells one router. docs/reference/policies.md
 * describes it.
 *
 * `policy_fields` drives both reading (JSON or YAML) and writing (JSON), so a new section needs a
 * member here and a row there. strategies/policy/compiled_policy.h turns it into what the engines
 * read. */
#pragma once

#include "ndn/name_uri.h"
#include "strategies/policy/binding.h"
#include "strategies/policy/greedy_table.h"
#include "strategies/registry.h"

enum {
    POLICY_VERSION = 1,
    POLICY_OBJECT_LIMIT = 2000000, /* in each of `placed`, `directory` and `spread` */
    POLICY_ROUTER_LIMIT = 100000,
    POLICY_PREFIX_LIMIT = 1024,    /* prefixes with partitions */
    POLICY_PREFIX_SIZE_LIMIT = 64, /* distinct lengths of those prefixes */
    POLICY_PARTITION_LIMIT = 65536,
};

#define POLICY_NUMBER_LIMIT (UINT64_C(1) << 53) /* any JSON reader is exact up to this */

/* What counts as one object, when counting demand and placing copies. */
enum object_rule {
    OBJECTS_WHOLE, /* a name without its trailing segment component */
    OBJECTS_BY_NAME,
};

extern const char *const object_rule_names[];

struct policy_route {
    const struct node *origin;
    struct name prefix;
    const char *face;
    uint64_t cost;
};

/* The routers that one face leads to. */
struct policy_way {
    const struct node *origin;
    const char *face;
    struct list ids; /* uint64_t */
};

/* The objects that this router's clients get from another router. */
struct policy_holder {
    uint64_t router;
    struct list objects; /* struct name */
};

/* Hash routing for the names under a prefix. */
struct policy_partitions {
    const struct node *origin;
    struct name prefix;
    struct list caches; /* uint64_t, by partition: the router to fetch through, or 0 */
    struct list own;    /* uint64_t: the partitions that this router keeps */
};

struct policy {
    const struct node *origin;
    uint64_t version, epoch;
    uint64_t router; /* this router's id, as all routers' policies use it */
    const char *reason;
    struct strategy_choice strategy; /* overrides the router's own */

    uint64_t seed; /* of the hashes of objects and partitions; the same on all routers */
    enum object_rule demand_by;
    uint64_t half_life; /* of counted demand */

    struct list routes, routers;       /* struct policy_route, struct policy_way */
    struct list placed;                /* struct name */
    double placed_share;               /* the fraction of the store that placed objects may take */
    struct list directory, partitions; /* struct policy_holder, struct policy_partitions */
    struct list spread; /* struct name: objects whose segments in own partitions count as placed */
    struct policy_embedding embedding;
    struct binding binding;
};

extern const struct field policy_fields[];
extern const struct field policy_section; /* a row for a whole policy */

/* Fills *policy from a parsed document, whose strings it then borrows. Errors name the key. */
bool policy_bind(const struct node *root, struct policy *policy, struct arena *arena,
                 struct error *error);

/* Returns the policy as JSON, without empty fields; NULL when out of memory. */
json_t *policy_to_json(const struct policy *policy);

/* For the value that any row under `policy_fields` describes: whether a document leaves it out, and
 * its JSON. */
bool policy_value_is_empty(const struct field *field, const void *value);
json_t *policy_value_to_json(const struct field *field, const void *value);

/* Fails if a document's `version` is above `latest`. Call it before binding, since a later version
 * may have keys that this one would call unknown. `what` is a plural, such as "policies". */
bool policy_check_version(const struct node *root, const char *what, int latest,
                          struct error *error);
