/* Drives a router's mobility agent from the control thread. */
#include <stdlib.h>

#include <openssl/rand.h>

#include "common/clock.h"
#include "common/log.h"
#include "dataplane/router/internal.h"
#include "dataplane/trust/key_file.h"

#define COMPLAINT_INTERVAL (10 * SECOND)

struct router_mobility {
    struct router *router;
    struct mobility *agent;
    uint64_t next_complaint;
    /* Letters go to a worker several at a time, since each visit costs it a system call. */
    struct letter outbox[32];
    size_t outbox_count;
};

static void send_from_worker(struct engine *engine, void *context)
{
    const struct router_mobility *own = context;
    for (size_t i = 0; i < own->outbox_count; i++)
        engine_send_letter(engine, &own->outbox[i]);
}

static void flush_outbox(struct router_mobility *own)
{
    if (own->outbox_count)
        worker_call(own->router->workers[0], send_from_worker, own);
    own->outbox_count = 0;
}

static void send_letter(void *context, const struct letter *letter)
{
    struct router_mobility *own = context;
    own->outbox[own->outbox_count++] = *letter;
    if (own->outbox_count == COUNT_OF(own->outbox))
        flush_outbox(own);
}

static EVP_PKEY *find_key(void *context, struct name id)
{
    struct router_mobility *own = context;
    const char *folder = own->router->config->mobility.keys;
    struct error error;
    EVP_PKEY *key = NULL;
    if (folder && !key_file_find(folder, id, &key, &error) && clock_now() >= own->next_complaint) {
        log_note("%s", error.text);
        own->next_complaint = clock_now() + COMPLAINT_INTERVAL;
    }
    return key;
}

bool router_create_mobility(struct router *router, struct error *error)
{
    const struct config *config = router->config;
    if (!config->router.key_file)
        return true;
    struct router_mobility *own = allocated(malloc(sizeof *own), error);
    if (!(router->mobility = own))
        return false;
    *own = (struct router_mobility){.router = router};
    struct mobility_options options = {.settings = config->mobility,
                                       .tables = &router->plane.tables,
                                       .memory = &memory_lazy,
                                       .letters = WAITING_UPDATES * router->plane.worker_count,
                                       .find_key = find_key,
                                       .send = send_letter,
                                       .context = own};
    if (RAND_bytes(options.secret, sizeof options.secret) != 1)
        return fail_system(error, "cannot set up for mobile producers");
    return config_derive_key(config, "cairn mobility notices", options.domain_key, error) &&
           (own->agent = mobility_create(&options, error));
}

void router_destroy_mobility(struct router *router)
{
    if (!router->mobility)
        return;
    mobility_destroy(router->mobility->agent);
    free(router->mobility);
}

bool router_post_update(struct router *router, const struct packet *interest)
{
    return mobility_post(router->mobility->agent, interest);
}

bool router_hear_updates(struct router *router)
{
    struct router_mobility *own = router->mobility;
    if (!own)
        return false;
    bool more = mobility_listen(own->agent, (struct exchange_time){clock_now(), clock_wall()});
    router_reclaim_routes(router);
    flush_outbox(own);
    return more;
}

void router_tick_mobility(struct router *router, uint64_t now)
{
    if (!router->mobility)
        return;
    mobility_tick(router->mobility->agent, (struct exchange_time){now, clock_wall()});
    flush_outbox(router->mobility);
}

struct mobility_counts router_count_mobility(const struct router *router)
{
    return router->mobility ? mobility_count(router->mobility->agent) : (struct mobility_counts){0};
}
