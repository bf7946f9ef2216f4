/* The clients: they start the demand's requests, fetch a window of segments at a time, and ask
 * again after a timeout. All of a router's clients share one face, with no delay. */
#include "ndn/encode.h"
#include "tools/sim/scenario/deployed.h"
#include "tools/sim/state.h"
#include "tools/sim/waiting.h"

enum { INTEREST_ROOM = 64 };

/* One request under way. */
struct transfer {
    struct transfer *next_spare;
    struct demand_request request;
    uint64_t started;
    uint32_t asked, open; /* segments */
    uint32_t origin, direct_hops;
    bool counted, missed, given_up;
};

/* One segment under way. */
struct segment_fetch {
    struct wait wait;
    struct transfer *transfer;
    uint32_t retries;
};

struct clients {
    struct event arrival, timer;
    bool timer_set;
    bool held_back; /* the next request waits for one that is under way */
    struct demand_request next;
    uint64_t started, active;
    struct wait_table waiting;
    uint32_t nonce;
    struct transfer *spare_transfers;
    struct wait *spare_fetches;
};

static void set_timer(struct sim *sim)
{
    struct clients *clients = sim->clients;
    if (clients->timer_set || !clients->waiting.soonest)
        return;
    clients->timer_set = true;
    sim_schedule(sim, clients->waiting.soonest->deadline, &clients->timer);
}

static void ask(struct sim *sim, struct segment_fetch *fetch)
{
    struct clients *clients = sim->clients;
    fetch->wait.deadline = sim->events.now + sim->timeout;
    struct frame *frame = frame_new(sim, INTEREST_ROOM, router_receive);
    if (!frame || !(waiting_add(&clients->waiting, &fetch->wait) || fail_memory(sim->error))) {
        sim_fail(sim);
        return;
    }
    uint8_t name[CONTENT_NAME_LIMIT], hint[ORIGIN_PREFIX_SIZE];
    bool hinted = sim->experiment->deployed;
    bool segmented =
        sim->experiment->segment_size < TRACE_SIZE_LIMIT && !fetch->transfer->request.is_whole;
    struct interest_parts parts = {
        content_name(name, hinted ? ANY_ORIGIN : fetch->transfer->origin, fetch->wait.content,
                     segmented),
        .hint = hinted ? origin_prefix(hint, fetch->transfer->origin) : (struct name){0},
        .nonce = clients->nonce++, /* counted, so that no two collide and pass for a loop */
        .lifetime_ms = (uint32_t)MIN((sim->timeout + MILLISECOND - 1) / MILLISECOND, UINT32_MAX)};
    frame->size = (uint16_t)encode_interest(frame->wire, &parts);
    frame->to = &sim->routers[fetch->wait.node].clients;
    frame->provenance.counted = fetch->transfer->counted;
    frame->provenance.payload = fetch->transfer->request.weight;
    sim_schedule(sim, sim->events.now, &frame->event);
    set_timer(sim);
}

static void fill_window(struct sim *sim, struct transfer *transfer)
{
    struct clients *clients = sim->clients;
    while (!sim->failed && !transfer->given_up && transfer->open < sim->scenario->window &&
           transfer->asked < transfer->request.segments) {
        if (clients->waiting.count >= PENDING_LIMIT) {
            error_set(sim->error, ERROR_INPUT,
                      "over the limit of %s Interests are out at once; "
                      "lower --rate, spread the trace's times, or use --sequential",
                      format_count(PENDING_LIMIT).text);
            sim_fail(sim);
            return;
        }
        struct segment_fetch *fetch = (struct segment_fetch *)clients->spare_fetches;
        if (fetch)
            clients->spare_fetches = fetch->wait.next;
        else if (!(fetch = sim_alloc(sim, sizeof *fetch)))
            return;
        fetch->wait.node = transfer->request.node;
        fetch->wait.content = (struct content){transfer->request.object, transfer->asked++};
        fetch->transfer = transfer;
        fetch->retries = 0;
        transfer->open++;
        ask(sim, fetch);
    }
}

/* Schedules the next request, or ends the run when there is none and the last is done. */
static void go_on(struct sim *sim)
{
    struct clients *clients = sim->clients;
    clients->held_back = sim->experiment->trial && clients->active >= TRIAL_REQUESTS_AT_ONCE;
    if (clients->held_back)
        return;
    if (clients->next.segments)
        sim_schedule(sim, clients->next.time, &clients->arrival);
    else if ((sim->clients_done = !clients->active) && !mobile_is_busy(sim))
        sim->stopped = true;
}

static void tally_request(struct sim *sim, const struct transfer *transfer)
{
    const struct demand_request *request = &transfer->request;
    struct sim_tally *tally = &sim->routers[request->node].tally;
    tally->requests++;
    tally->bytes +=
        (double)(MIN(request->size, request->wanted_end * sim->experiment->segment_size) -
                 request->wanted_first * sim->experiment->segment_size);
    tally->unanswered += transfer->given_up;
    if (transfer->given_up)
        return;
    tally->hits += !transfer->missed;
    tally->latency += (double)(sim->events.now - transfer->started);
    histogram_add(&sim->latencies, sim->events.now - transfer->started);
}

static void finish_fetch(struct sim *sim, struct segment_fetch *fetch)
{
    struct clients *clients = sim->clients;
    struct transfer *transfer = fetch->transfer;
    fetch->wait.next = clients->spare_fetches;
    clients->spare_fetches = &fetch->wait;
    transfer->open--;
    fill_window(sim, transfer);
    if (transfer->open)
        return;
    if (transfer->counted)
        tally_request(sim, transfer);
    transfer->next_spare = clients->spare_transfers;
    clients->spare_transfers = transfer;
    clients->active--;
    if (sim->scenario->sequential || clients->held_back || !clients->next.segments)
        go_on(sim);
}

static void tally_segment(struct sim *sim, const struct segment_fetch *fetch,
                          struct provenance provenance)
{
    const struct transfer *transfer = fetch->transfer;
    struct sim_tally *tally = &sim->routers[fetch->wait.node].tally;
    double bytes = (double)experiment_segment_bytes(sim->experiment, transfer->request.size,
                                                    fetch->wait.content.segment);
    tally->segments++;
    tally->segment_hops += provenance.hops;
    tally->footprint += bytes * provenance.hops;
    uint32_t segment = fetch->wait.content.segment;
    if (segment < transfer->request.wanted_first || segment >= transfer->request.wanted_end)
        bytes = 0; /* it only came with its chunk */
    tally->hit_bytes += provenance.from_cache ? bytes : 0;
    tally->direct_footprint += bytes * transfer->direct_hops;
    tally->stretch += (double)provenance.hops / transfer->direct_hops;
}

/* A Nack changes nothing: the client asks again when its timer says so. */
void clients_receive(struct sim *sim, struct event *event)
{
    struct frame *frame = (struct frame *)event;
    struct packet packet;
    packet.wire = frame->wire, packet.size = frame->size;
    struct content content;
    struct wait *wait = NULL;
    if (!packet_decode(&packet, 0) && packet.kind == PACKET_DATA &&
        content_of(packet_name(&packet), &content))
        wait = waiting_take(&sim->clients->waiting, (uint32_t)(frame->from->router - sim->routers),
                            content);
    for (struct wait *next; wait; wait = next) {
        struct segment_fetch *fetch = (struct segment_fetch *)wait;
        next = wait->next;
        fetch->transfer->missed |= !frame->provenance.from_cache;
        if (fetch->transfer->counted)
            tally_segment(sim, fetch, frame->provenance);
        finish_fetch(sim, fetch);
    }
    frame_free(sim, frame);
}

static void on_timer(struct sim *sim, struct event *event)
{
    struct wait_table *waiting = &sim->clients->waiting;
    while (!sim->failed && waiting->soonest && waiting->soonest->deadline <= sim->events.now) {
        struct segment_fetch *fetch = (struct segment_fetch *)waiting->soonest;
        waiting_remove(waiting, &fetch->wait);
        if (fetch->transfer->given_up || fetch->retries++ == sim->scenario->retries) {
            fetch->transfer->given_up = true;
            finish_fetch(sim, fetch);
        } else {
            sim->routers[fetch->wait.node].tally.retransmissions += fetch->transfer->counted;
            ask(sim, fetch);
        }
    }
    sim->clients->timer_set = false;
    set_timer(sim);
}

static void on_arrival(struct sim *sim, struct event *event)
{
    struct clients *clients = sim->clients;
    struct transfer *transfer = clients->spare_transfers;
    if (transfer)
        clients->spare_transfers = transfer->next_spare;
    else if (!(transfer = sim_alloc(sim, sizeof *transfer)))
        return;
    if (sim->controller)
        controller_note_request(sim, clients->started);
    if (clients->started++ == sim->scenario->warmup)
        routers_start_counting(sim);
    uint32_t origin = sim->experiment->deployed || sim->experiment->trial
                          ? clients->next.origin
                          : sim_layout_origin_of(&sim->layout, clients->next.object);
    struct topology_path path =
        sim->layout.paths[(size_t)origin * sim->topology->node_count + clients->next.node];
    *transfer = (struct transfer){.request = clients->next,
                                  .started = sim->events.now,
                                  .asked = clients->next.first,
                                  .origin = origin,
                                  .direct_hops = path.hops + 1,
                                  .counted = sim->counting};
    clients->active++;
    demand_begin(sim->demand, &transfer->request);
    fill_window(sim, transfer);
    if (sim->failed || !demand_next(sim->demand, &clients->next, sim->error))
        sim_fail(sim);
    else if (!sim->scenario->sequential)
        go_on(sim);
}

bool clients_start(struct sim *sim)
{
    struct clients *clients = sim->clients = sim_alloc(sim, sizeof *clients);
    bool asks = scenario_has_workload(sim->scenario);
    if (!clients || (asks && !demand_next(sim->demand, &clients->next, sim->error)))
        return false;
    if (!asks)
        routers_start_counting(sim);
    clients->arrival.fire = on_arrival;
    clients->timer.fire = on_timer;
    go_on(sim);
    return !sim->failed;
}

bool clients_resume(struct sim *sim)
{
    if (!demand_next(sim->demand, &sim->clients->next, sim->error))
        return false;
    sim->stopped = sim->clients_done = false;
    go_on(sim);
    return !sim->failed;
}

void clients_destroy(struct sim *sim)
{
    if (sim->clients)
        waiting_free(&sim->clients->waiting);
}
