/* The operations of Cairn's JSON management protocol, whatever socket they come over. For the
 * control thread. */
#pragma once

#include "common/rpc/management.h"
#include "dataplane/router/cache.h"
#include "dataplane/router/faces.h"
#include "dataplane/router/policies.h"
#include "dataplane/router/routes.h"
#include "dataplane/router/strategies.h"
#include "strategies/policy/diff.h"

struct page_arguments {
    struct name prefix;
    uint64_t limit, cursor;
};

struct cache_arguments {
    const struct node *origin;
    uint64_t limit;
    int admit, serve; /* -1 when not given */
};

struct data_set_arguments {
    struct name prefix;
    uint64_t quota, segments, cursor; /* 0 when not given */
};

struct capture_arguments {
    const char *face;
    uint64_t count, snap_length, id;
};

/* The arguments of any operation, as filled from its `fields`. */
union operation_arguments {
    struct face_config face;
    struct route_config route;
    struct list routes; /* of struct route_config */
    struct prefix_config prefix;
    struct page_arguments page;
    struct cache_arguments cache;
    struct data_set_arguments data_set;
    const char *face_name;
    struct capture_arguments capture;
    struct policy policy;
    struct policy_change change;
    struct epoch_arguments epochs;
};

// clang-format off
#define FACE_NAME_FIELD(typed) \
    {"face", FIELD_TEXT, 0, "the face's name, id or remote", .required = true, .positional = (typed)}

#define CACHE_SET_FIELDS \
    ORIGIN_FIELD(struct cache_arguments), \
    {"limit", FIELD_COUNT, offsetof(struct cache_arguments, limit), \
     .help = "packets that it may hold, within cache.capacity"}, \
    {"admit", FIELD_CHOICE, offsetof(struct cache_arguments, admit), "whether it takes Data in", \
     .optional = true, .choices = switch_names}, \
    {"serve", FIELD_CHOICE, offsetof(struct cache_arguments, serve), "whether it answers Interests", \
     .optional = true, .choices = switch_names}

#define DATA_SET_FIELD(typed, ...) \
    NAME_FIELD("prefix", struct data_set_arguments, prefix, "a name prefix, such as /genome", \
               .positional = (typed), __VA_ARGS__)

#define PIN_FIELDS(typed) \
    DATA_SET_FIELD(typed, .required = true), \
    {"quota", FIELD_SIZE, offsetof(struct data_set_arguments, quota), \
     "the most bytes to pin, which are set aside for it now", .least = 1, .most = QUOTA_LIMIT}

#define PREFETCH_FIELDS(typed) \
    DATA_SET_FIELD(typed, .required = true), \
    {"segments", FIELD_COUNT, offsetof(struct data_set_arguments, segments), \
     "how many to fetch, in place of the FinalBlockId", .least = 1, .most = UINT32_MAX}

#define CAPTURE_FIELDS(typed) \
    {"face", FIELD_TEXT, offsetof(struct capture_arguments, face), \
     "the face's name, id or remote; without one, all faces", .positional = (typed)}, \
    {"count", FIELD_COUNT, offsetof(struct capture_arguments, count), \
     "stop after this many frames", .least = 1, .most = 1e15}, \
    {"snap_length", FIELD_SIZE, offsetof(struct capture_arguments, snap_length), \
     "keep only this much of each frame", .least = 32, .most = UINT16_MAX}

#define PAGE_FIELDS \
    NAME_FIELD("prefix", struct page_arguments, prefix, "only names under this", "/"), \
    {"limit", FIELD_COUNT, offsetof(struct page_arguments, limit), "rows at the most", "1000", \
     .least = 1, .most = MANAGEMENT_PAGE_LIMIT}, \
    {"cursor", FIELD_COUNT, offsetof(struct page_arguments, cursor), \
     .help = "the `next` of the page before"}
// clang-format on

/* A router, and the parts of its daemon that management reaches. All but the router may be NULL. */
struct management {
    struct router *router;
    struct reloader *reloader;
    struct service *service;
    struct nfd *nfd;
    uint64_t metrics_refused; /* connections to the metrics port */
};

enum request_kind {
    REQUEST_READS,      /* quick, and can be answered while a long job is under way */
    REQUEST_REPORTS,    /* a long job that changes nothing, so need not wait for others */
    REQUEST_CHANGES,    /* quick, but must wait for earlier long jobs */
    REQUEST_USES_CACHE, /* a job of the cache (dataplane/router/cache.h) */
    REQUEST_IS_LONG,    /* a long job that waits for earlier ones (dataplane/router/long_jobs.h) */
};

struct operation {
    const char *name;
    const struct field *fields;
    /* Returns the result; NULL with the error untouched means out of memory. */
    json_t *(*run)(struct router *router, const union operation_arguments *arguments,
                   struct error *error);
    enum request_kind kind;
    /* In place of `run`, for one that needs more than the router. */
    json_t *(*run_in_daemon)(const struct management *management, struct error *error);
};

extern const struct field no_fields[], page_fields[];
extern const char *const switch_names[];

enum request_kind operations_classify(const char *request, size_t size);

/* The reply to one request's text. NULL when out of memory. */
json_t *operations_answer(struct management *management, const char *request, size_t size);

/* The result of `status`. NULL when out of memory. */
json_t *status_describe(const struct management *management);

/* Helpers for the operations' source files. They take ownership of their JSON arguments, and return
 * NULL if one is NULL. */

/* A page ends early once it has read this many rows, or holds this many bytes of names. */
enum { PAGE_ROWS_READ = 1 << 20, PAGE_NAME_BYTES = 4 << 20 };

/* Returns {key: rows, "next": cursor}, with a null `next` where `cursor` is 0. */
json_t *operations_page(const char *key, json_t *rows, uint64_t cursor);

/* Adds the members `eviction`, `eviction_changing` and `eviction_next`. */
json_t *operations_add_eviction(json_t *object, const struct router *router);

/* Adds what a controller must know to send a change: `change_version` and `checksum`. */
json_t *operations_add_base(json_t *object, const struct router *router);

/* Adds a warning to the member `warnings`, a list. */
json_t *operations_add_warning(json_t *object, const struct error *warning);

json_t *operations_add_traffic(json_t *object, const struct traffic *traffic);
json_t *operations_add_strategy(json_t *object, struct prefix_strategy strategy);
