/* Evicted Data that is offered back to the peer that it came from, and such offers from peers. */
#include "dataplane/engine/admission.h"

static void offer(struct engine *engine, uint32_t to, struct outgoing outgoing,
                  uint64_t freshness_ms, uint8_t pushes)
{
    if (!(outgoing.face = live_peer(engine, to)))
        return;
    /* Routers between two origins can pass evictions to and fro without end. */
    if (pushes >= engine->settings->push_back_limit) {
        COUNTER_ADD(engine->counters.cooperation_push_backs_cut, 1);
        return;
    }
    struct link_header header = {.cooperation = {.value = (uint32_t)MIN(freshness_ms, UINT32_MAX),
                                                 .hops = pushes + 1,
                                                 .marks = MARK_PUSHED}};
    outgoing.header = &header;
    COUNTER_ADD(engine->counters.cooperation_pushed_back, 1);
    transmit(engine, &outgoing, PACKET_DATA);
}

void push_back_victims(struct engine *engine, const struct store_item *item, uint8_t row,
                       uint8_t pushes)
{
    struct store *store = &engine->store;
    if (!store_is_full(store, item->size) || store_find(store, item->name, item->hash) ||
        !store_has_room(store, item->size))
        return;
    struct request *request = &engine->request;
    request->name = item->name;
    request->hash = item->hash;
    request->size = (uint32_t)item->size;
    request->now = engine->now;
    while (store_is_full(store, item->size)) {
        uint64_t hash;
        struct stored *victim = store_take_victim(store, &hash);
        offer(engine,
              admission_policies[row]->push_back(engine->admission_state[row], request, hash),
              (struct outgoing){.wire = victim->wire, .size = victim->size, .stored = victim},
              (MAX(victim->fresh_until, engine->now) - engine->now) / MILLISECOND, pushes);
        store_return(store, victim);
    }
}

void push_back_receive(struct engine *engine, struct work *work)
{
    struct packet *data = work->packet;
    struct cooperation header = data->link.cooperation;
    uint8_t row = strategy_of(engine, packet_name(data)).admission;
    const struct admission_policy *policy = admission_policies[row];
    void *state = engine->admission_state[row];
    struct request *request = request_of(engine, work, data->size);
    struct admission admission = {.cost = 1};
    enum push_verdict verdict =
        policy->on_pushed ? policy->on_pushed(state, request, &admission) : PUSH_REFUSE;
    /* Moving a copy must not make it fresh again. */
    data->freshness_ms = MIN(data->freshness_ms, header.value);
    if (verdict == PUSH_REFUSE) {
        drop(engine, DROP_UNSOLICITED_PUSH);
    } else if (verdict == PUSH_FURTHER) {
        offer(engine, policy->push_back(state, request, data->hash),
              (struct outgoing){.wire = data->wire, .size = data->size, .spent = data},
              data->freshness_ms, header.hops);
    } else if (admission.keep && !trust_defer(engine, data, &admission, row, data->face)) {
        struct store_item item = data_item(engine, data, admission.cost);
        COUNTER_ADD(engine->counters.cooperation_push_backs_kept,
                    admission_carry_out(engine, &item, &admission, row, header.hops));
    }
}
