/* Drives the routers' mobility agents. Their notices are frames like any other, and signatures are
 * really made and checked, though in no virtual time. */
#include <openssl/evp.h>

#include "tools/sim/mobile.h"
#include "tools/sim/table_memory.h"

struct mobility_agent {
    struct event wake;
    struct sim *sim;
    struct sim_router *router;
    struct mobility *mobility;
    bool woken;
};

static EVP_PKEY *find_key(void *context, struct name id)
{
    EVP_PKEY *key = ((struct mobility_agent *)context)->sim->mobile->key;
    return EVP_PKEY_up_ref(key) ? key : NULL;
}

static void send_letter(void *context, const struct letter *letter)
{
    struct mobility_agent *agent = context;
    agent->sim->cause = (struct provenance){0};
    agent->sim->mobile->control_packets++;
    engine_send_letter(agent->router->engine, letter);
}

static void wake(void *context)
{
    struct mobility_agent *agent = context;
    if (!agent->woken)
        sim_schedule(agent->sim, agent->sim->events.now, &agent->wake);
    agent->woken = true;
}

static void listen_now(struct sim *sim, struct event *event)
{
    struct mobility_agent *agent = (struct mobility_agent *)event;
    agent->woken = false;
    while (mobility_listen(agent->mobility, sim_exchange_time(sim)))
        continue;
}

bool mobile_restart(struct sim *sim, struct sim_router *router)
{
    if (!sim->mobile)
        return true;
    struct mobility_agent *agent = &sim->mobile->agents[router - sim->routers];
    mobility_destroy(agent->mobility);
    agent->mobility = NULL;
    agent->wake.fire = listen_now, agent->sim = sim, agent->router = router;
    struct mobility_options options = {.tables = &router->tables,
                                       .memory = &sim->memory->source,
                                       .letters = MIN(2 * sim->mobile->device_count + 8, 1024),
                                       .find_key = find_key,
                                       .send = send_letter,
                                       .wake = wake,
                                       .context = agent};
    tlv_write_fixed(options.secret, random_mix(sim->events.now) + (uint64_t)(router - sim->routers),
                    8);
    if (!schema_bind(mobility_fields, NULL, &options.settings, &sim->arena, sim->error))
        return false;
    options.settings.max_producers = sim->mobile->device_count;
    return (agent->mobility = mobility_create(&options, sim->error));
}

static void tick(struct sim *sim, struct event *event)
{
    for (uint32_t node = 0; node < sim->topology->node_count; node++)
        if (!sim->routers[node].outages)
            mobility_tick(sim->mobile->agents[node].mobility, sim_exchange_time(sim));
    if (sim->mobile->busy)
        sim_schedule(sim, sim->events.now + EXCHANGE_TICK, event);
}

bool agents_start(struct sim *sim)
{
    static const uint8_t seed[32] = {0};
    struct mobile *mobile = sim->mobile;
    if (!(mobile->key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, seed, sizeof seed)))
        return fail_system(sim->error, "OpenSSL cannot give Ed25519");
    if (!(mobile->agents = sim_alloc(sim, sim->topology->node_count * sizeof *mobile->agents)))
        return false;
    for (uint32_t node = 0; node < sim->topology->node_count; node++)
        if (!mobile_restart(sim, &sim->routers[node]))
            return false;
    mobile->tick.fire = tick;
    sim_schedule(sim, 0, &mobile->tick);
    return !sim->failed;
}

void agents_destroy(struct sim *sim)
{
    for (uint32_t node = 0; sim->mobile->agents && node < sim->topology->node_count; node++)
        mobility_destroy(sim->mobile->agents[node].mobility);
    EVP_PKEY_free(sim->mobile->key);
}
