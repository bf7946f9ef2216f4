/* A scenario's failures, for real: a router is killed, and a link is cut. As in the simulator, the
 * routers beside a failure are told at once. */
#include "common/clock.h"
#include "tools/lab/driver.h"
#include "tools/lab/fleet.h"
#include "tools/lab/network.h"
#include "tools/lab/processes.h"

struct change {
    struct event event;
    const struct outage *outage;
    bool fails;
};

static bool tell_ends(const struct lab *lab, uint32_t link, bool up, struct error *error)
{
    for (int end = 0; end < 2; end++) {
        uint32_t node = lab_link_end(lab, link, end);
        if (!process_id(lab, node))
            continue;
        json_t *face = json_pack("{ss}", "face", lab_node(lab, lab_link_end(lab, link, !end)));
        json_t *result = lab_call(lab, node, up ? "face.up" : "face.down", face, error);
        json_decref(result);
        if (!result)
            return false;
    }
    return true;
}

static bool change_link(struct driver *driver, uint32_t link, bool fails, struct error *error)
{
    bool up = !(driver->link_outages[link] += fails ? 1 : -1);
    return network_set_link(driver->lab, link, up, error) &&
           tell_ends(driver->lab, link, up, error);
}

static bool change_router(struct driver *driver, uint32_t node, bool fails, struct error *error)
{
    const struct lab *lab = driver->lab;
    struct sim_router *router = &driver->sim.routers[node];
    router->outages += fails ? 1 : -1;
    if (fails && !(meter_read(&driver->meter, node, error) && process_kill(lab, node, error)))
        return false;
    if (!router->outages) {
        lab_forget(lab, node, "state");
        if (!fleet_start_router(lab, node, error))
            return false;
    }
    const struct topology_node *place = &driver->sim.topology->nodes[node];
    for (uint32_t i = 0; i < place->degree; i++)
        if (!change_link(driver, place->links[i], fails, error))
            return false;
    return true;
}

/* The run's clock stands still meanwhile, so that the clients do not fall behind. */
static void apply(struct sim *sim, struct event *event)
{
    struct driver *driver = (struct driver *)sim;
    const struct change *change = (struct change *)event;
    uint64_t before = clock_now();
    if (!(change->outage->node == TOPOLOGY_NONE
              ? change_link(driver, change->outage->link, change->fails, sim->error)
              : change_router(driver, change->outage->node, change->fails, sim->error)))
        sim_fail(sim);
    driver->started += clock_now() - before;
}

bool outages_start(struct driver *driver)
{
    struct sim *sim = &driver->sim;
    const struct outage *outages = sim->experiment->outages.items;
    for (size_t i = 0; i < 2 * sim->experiment->outages.count; i++) {
        bool fails = i % 2 == 0;
        uint64_t time = fails ? outages[i / 2].from : outages[i / 2].until;
        struct change *change = time == NEVER ? NULL : sim_alloc(sim, sizeof *change);
        if (!change)
            continue;
        *change = (struct change){{.fire = apply}, &outages[i / 2], fails};
        sim_schedule(sim, time, &change->event);
    }
    return !sim->failed;
}

bool outages_end(struct driver *driver, struct error *error)
{
    for (uint32_t node = 0; driver->sim.routers && node < driver->lab->router_count; node++)
        while (driver->sim.routers[node].outages)
            if (!change_router(driver, node, false, error))
                return false;
    for (uint32_t link = 0; link < driver->lab->link_count; link++)
        while (driver->link_outages[link])
            if (!change_link(driver, link, false, error))
                return false;
    return true;
}
