#include "dataplane/router/resolver.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/clock.h"
#include "common/log.h"
#include "dataplane/router/internal.h"

#define FIRST_BACKOFF SECOND
#define LONGEST_BACKOFF (8 * SECOND)
#define PATIENCE_AT_START (2 * SECOND)
#define PATIENCE_AT_RELOAD (250 * MILLISECOND)

struct named_face {
    struct face_config config; /* its remote is unresolved, and it borrows nothing from a file */
    uint32_t id;
    bool asking;
    bool refresh; /* ask even if the face works */
    uint64_t due, backoff;
    uint64_t sent, received; /* packets, at the last look */
    char failure[256];       /* of the last look-up, or "" */
    char uri[];
};

static int compare_remotes(const void *left, const void *right)
{
    const struct face_config *a = left, *b = right;
    int order = strcmp(a->remote.named, b->remote.named);
    if (!order)
        order = strcmp(a->port ? a->port : "", b->port ? b->port : "");
    if (!order)
        order = strcmp(address_format(&a->listener).text, address_format(&b->listener).text);
    if (!order)
        order = (int)a->tunnel - (int)b->tunnel;
    return order;
}

static uint32_t slot_count(const struct router *router)
{
    return router->resolver.by_slot ? router->plane.tables.faces.mask + 1 : 0;
}

static struct named_face **slot_of(const struct router *router, uint32_t id)
{
    return &router->resolver.by_slot[id & router->plane.tables.faces.mask];
}

static struct named_face *named_face(const struct router *router, uint32_t id)
{
    struct named_face *named = router->resolver.by_slot ? *slot_of(router, id) : NULL;
    return named && named->id == id ? named : NULL;
}

static void copy_config(const struct router *router, struct named_face *named,
                        const struct face_config *wanted)
{
    const struct port_config *ports = router->config->ports.items;
    named->config = *wanted;
    named->config.origin = NULL;
    named->config.name = NULL;
    named->config.port = wanted->port ? ports[config_face_port(router->config, wanted)].name : NULL;
    named->config.remote.named = named->uri;
}

bool resolver_add(struct router *router, struct face *face, const struct face_config *wanted,
                  struct error *error)
{
    struct resolver *resolver = &router->resolver;
    if (!resolver->by_slot)
        resolver->by_slot =
            calloc(router->plane.tables.faces.mask + 1UL, sizeof(struct named_face *));
    size_t size = strlen(wanted->remote.named) + 1;
    struct named_face *named = resolver->by_slot ? calloc(1, sizeof *named + size) : NULL;
    if (!named)
        return fail_memory(error);
    named->id = face->id;
    memcpy(named->uri, wanted->remote.named, size);
    copy_config(router, named, wanted);
    if (!tsearch(&named->config, &resolver->by_remote, compare_remotes)) {
        free(named);
        return fail_memory(error);
    }
    *slot_of(router, named->id) = named;
    face->remote.named = named->uri;
    return true;
}

void resolver_tune(struct router *router, const struct face *face, const struct face_config *wanted)
{
    struct named_face *named = named_face(router, face->id);
    if (named)
        copy_config(router, named, wanted);
}

static void free_face(struct router *router, struct named_face *named)
{
    tdelete(&named->config, &router->resolver.by_remote, compare_remotes);
    *slot_of(router, named->id) = NULL;
    free(named);
}

void resolver_forget(struct router *router, struct face *face)
{
    struct named_face *named = named_face(router, face->id);
    if (!named)
        return;
    face->remote.named = NULL;
    free_face(router, named);
}

struct face *resolver_find(const struct router *router, const struct face_config *wanted)
{
    struct named_face **found = tfind(wanted, &router->resolver.by_remote, compare_remotes);
    return found ? face_table_get(&router->plane.faces, (*found)->id) : NULL;
}

const char *resolver_failure(const struct router *router, const struct face *face)
{
    const struct named_face *named = named_face(router, face->id);
    if (!named || READ_ONCE(face->state) == FACE_UP)
        return NULL;
    if (*named->failure)
        return named->failure;
    return address_is_unresolved(&face->remote) ? "its host name is being resolved" : NULL;
}

/* On a job's thread: from the URI and the face's `address` to the next `address`, or a `failure`.
 */
static json_t *look_up(json_t *question)
{
    struct address address = {0};
    struct error error;
    const char *present = json_string_value(json_object_get(question, "address"));
    if (present && !address_parse_numeric(present, &address, &error))
        address = (struct address){0};
    address.named = json_string_value(json_object_get(question, "uri"));
    json_t *answer = address_resolve(&address, &error)
                         ? json_pack("{ss}", "address", address_format(&address).text)
                         : json_pack("{ss}", "failure", error.text);
    json_decref(question);
    return answer;
}

static bool read_answer(const json_t *answer, struct address *address, struct error *error)
{
    const char *text = json_string_value(json_object_get(answer, "address"));
    const char *failure = json_string_value(json_object_get(answer, "failure"));
    if (text)
        return address_parse_numeric(text, address, error);
    return failure ? fail_system(error, "%s", failure) : fail_memory(error);
}

/* A face that cannot have its new address gives up its old one, which another name may have now. */
static bool move_to(struct router *router, const struct named_face *named, struct address address,
                    struct error *error)
{
    struct face *face = face_table_get(&router->plane.faces, named->id);
    if (address_equal(&face->remote, &address))
        return true;
    struct face_config wanted = named->config;
    wanted.remote = address;
    wanted.remote.named = named->uri;
    if (router_move_face(router, face, &wanted, error)) {
        log_note("face %s: %s is %s", face_label(face).text, named->uri,
                 address_format(&address).text);
        return true;
    }
    struct error ignored; /* it stays where it was */
    if (!address_is_unresolved(&face->remote))
        router_move_face(router, face, &named->config, &ignored);
    return fail_within(error, "%.100s is %s", named->uri, address_format(&address).text);
}

static void note_failure(struct router *router, struct named_face *named, const struct error *error)
{
    if (strncmp(named->failure, error->text, sizeof named->failure - 1) == 0)
        return;
    size_t size =
        text_utf8_prefix(error->text, MIN(strlen(error->text), sizeof named->failure - 1));
    snprintf(named->failure, sizeof named->failure, "%.*s", (int)size, error->text);
    const struct face *face = face_table_get(&router->plane.faces, named->id);
    log_note("face %s: %s; %s, and the name is tried again", face_label(face).text, error->text,
             address_is_unresolved(&face->remote) ? "it is down" : "it keeps its address");
}

static void back_off(struct named_face *named)
{
    named->backoff = MIN(MAX(2 * named->backoff, FIRST_BACKOFF), LONGEST_BACKOFF);
    named->due = clock_now() + named->backoff;
}

static void on_answer(void *context, json_t *answer)
{
    struct lookup *lookup = context;
    struct router *router = lookup->router;
    struct named_face *named = named_face(router, lookup->face);
    lookup->job = NULL;
    if (named)
        named->asking = false;
    if (named && router->held_faces) {
        named->refresh = true; /* a reload holds faces that a move would retire */
    } else if (named) {
        struct address address;
        struct error error;
        back_off(named);
        if (read_answer(answer, &address, &error) && move_to(router, named, address, &error))
            *named->failure = '\0';
        else
            note_failure(router, named, &error);
    }
    json_decref(answer);
}

static void ask(struct router *router, struct named_face *named, const struct face *face,
                struct lookup *lookup)
{
    struct address_text present = address_format(&face->remote);
    json_t *question = json_pack("{ss ss?}", "uri", named->uri, "address",
                                 address_is_unresolved(&face->remote) ? NULL : present.text);
    *lookup = (struct lookup){.router = router, .face = named->id};
    if (question)
        lookup->job = side_job_start(router->resolver.base, look_up, question, on_answer, lookup);
    named->asking = lookup->job;
    if (lookup->job)
        named->refresh = false;
    else
        back_off(named);
}

/* Over UDP a host that has moved may leave no sign but that Interests go unanswered. */
static bool is_failing(const struct router *router, struct named_face *named,
                       const struct face *face)
{
    if (address_is_unresolved(&face->remote))
        return true;
    if (face->transport->connects)
        return face->followed == CONNECTION_LOST;
    struct traffic traffic = plane_face_traffic(&router->plane, face);
    uint64_t received = traffic.interests_in + traffic.data_in + traffic.nacks_in;
    bool silent = received == named->received;
    bool asked = traffic.interests_out != named->sent;
    named->received = received;
    named->sent = traffic.interests_out;
    return silent && (asked || READ_ONCE(face->state) == FACE_DOUBTFUL);
}

static struct lookup *free_lookup(struct resolver *resolver)
{
    for (size_t i = 0; i < LOOKUP_LIMIT; i++)
        if (!resolver->lookups[i].job)
            return &resolver->lookups[i];
    return NULL;
}

void resolver_tick(struct router *router, uint64_t now)
{
    struct resolver *resolver = &router->resolver;
    struct lookup *lookup = resolver->base ? free_lookup(resolver) : NULL;
    for (uint32_t seen = 0; lookup && seen < slot_count(router); seen++) {
        struct named_face *named = *slot_of(router, resolver->next_slot++);
        if (!named || named->asking || (now < named->due && !named->refresh))
            continue;
        const struct face *face = face_table_get(&router->plane.faces, named->id);
        if (named->refresh || is_failing(router, named, face)) {
            ask(router, named, face, lookup);
            lookup = free_lookup(resolver);
        } else {
            named->backoff = 0;
            named->due = now + FIRST_BACKOFF;
        }
    }
}

/* Most names are in /etc/hosts or in a cache, and their faces should work straight away. */
static void refresh_within(struct router *router, uint64_t patience)
{
    struct resolver *resolver = &router->resolver;
    for (uint32_t slot = 0; slot < slot_count(router); slot++)
        if (resolver->by_slot[slot])
            resolver->by_slot[slot]->refresh = true;
    uint64_t deadline = clock_now() + patience;
    for (bool asked = true; asked && clock_now() < deadline;) {
        resolver_tick(router, clock_now());
        asked = false;
        for (size_t i = 0; i < LOOKUP_LIMIT; i++) {
            if (!resolver->lookups[i].job)
                continue;
            side_job_wait(resolver->lookups[i].job, deadline);
            asked = true;
        }
    }
}

void resolver_start(struct router *router, struct event_base *base)
{
    router->resolver.base = base;
    refresh_within(router, PATIENCE_AT_START);
}

void resolver_refresh(struct router *router)
{
    refresh_within(router, PATIENCE_AT_RELOAD);
}

void resolver_destroy(struct router *router)
{
    struct resolver *resolver = &router->resolver;
    for (size_t i = 0; i < LOOKUP_LIMIT; i++)
        side_job_abandon(resolver->lookups[i].job);
    for (uint32_t slot = 0; slot < slot_count(router); slot++)
        if (resolver->by_slot[slot])
            free_face(router, resolver->by_slot[slot]);
    free(resolver->by_slot);
}
