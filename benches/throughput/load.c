#include "benches/throughput/load.h"

#include <rte_cycles.h>
#include <rte_errno.h>

#include "benches/throughput/answers.h"
#include "benches/throughput/names.h"
#include "dataplane/dpdk/ethernet.h"
#include "ndn/encode.h"
#include "tools/gen/pattern.h"

enum { TAIL_SIZE = 5 + DIGEST_COMPONENT_SIZE, HEAD_ROOM = 80, CHECK_EVERY = 16 /* bursts */ };

const struct rte_ether_addr load_router = {{2, 0, 0, 0, 0, 1}},
                            load_consumer = {{2, 0, 0, 0, 0, 2}},
                            load_producer = {{2, 0, 0, 0, 0, 3}};

enum { LAST_ADDRESS_BYTE = RTE_ETHER_ADDR_LEN - 1 };

/* `station` is the last byte of the address that the Data will come from. */
static void add_pending(struct load *load, uint64_t object, uint8_t station, const uint8_t *token,
                        size_t token_size)
{
    struct pending_answer *pending = &load->pending[load->pending_end % LOAD_PENDING_LIMIT];
    pending->object = object;
    pending->station = station;
    pending->token_size = (uint8_t)MIN(token_size, sizeof pending->token);
    token_copy(pending->token, token, pending->token_size);
    COUNTER_ADD(load->pending_end, 1);
}

static uint64_t next_object(struct load *load, enum load_phase phase)
{
    const struct bench_case *shape = &load->shape;
    if (phase == LOAD_FILL) {
        COUNTER_ADD(load->next_fill, shape->workers);
        return load->next_fill - shape->workers;
    }
    if (shape->traffic == TRAFFIC_ZIPF)
        return popularity_draw(load->popularity, &load->random);
    if (shape->traffic == TRAFFIC_MISS)
        return shape->store + load->turn++ * shape->workers + load->queue;
    if (load->turn == load->object_count)
        load->turn = 0;
    return load->objects[load->turn++];
}

static void make_interest(struct load *load, enum load_phase phase, struct rte_mbuf *frame)
{
    uint64_t object = next_object(load, phase);
    uint8_t *bytes = memcpy(buffer_bytes(frame), load->interest, HEAD_ROOM);
    uint32_t nonce = (uint32_t)random_next(&load->random);
    bench_name_fill(bytes + load->name_at, object, (uint32_t)load->shape.routes);
    memcpy(bytes + load->interest_size - sizeof nonce, &nonce, sizeof nonce);
    buffer_set_size(frame, load->interest_size);
    /* What must miss is answered from here, so its Data is handed off as often as it was. */
    if (!load->follows_router && (load->shape.traffic == TRAFFIC_MISS || phase == LOAD_FILL))
        add_pending(load, object, STATION_PRODUCER, NULL, 0);
}

static void make_data(struct load *load, struct rte_mbuf *frame)
{
    const struct pending_answer *pending = &load->pending[load->pending_first % LOAD_PENDING_LIMIT];
    COUNTER_ADD(load->pending_first, 1);
    uint8_t *data = mempcpy(buffer_bytes(frame), load->data_header, sizeof load->data_header);
    buffer_bytes(frame)[RTE_ETHER_ADDR_LEN + LAST_ADDRESS_BYTE] = pending->station;
    if (pending->token_size) {
        struct link_header header;
        link_header_clear(&header);
        header.token_size = pending->token_size;
        memcpy(header.token, pending->token, sizeof pending->token);
        data = link_write_header(data, &header, load->data_size);
    }
    memcpy(data, load->data, HEAD_ROOM);
    bench_name_fill(data + load->data_name_at, pending->object, (uint32_t)load->shape.routes);
    size_t tail = load->data_size - TAIL_SIZE;
    memcpy(data + tail, load->data + tail, TAIL_SIZE);
    if (UNLIKELY(answer_has_content(&load->shape, pending->object)))
        pattern_write((struct name){data + load->data_name_at, BENCH_NAME_SIZE},
                      data + tail - load->shape.payload, load->shape.payload);
    buffer_set_size(frame, (size_t)(data - buffer_bytes(frame)) + load->data_size);
}

static size_t interests_left(const struct load *load, enum load_phase phase)
{
    uint64_t next = READ_ONCE(load->next_fill), workers = load->shape.workers;
    if (phase == LOAD_FILL)
        return (MAX(load->shape.store, next) - next + workers - 1) / workers;
    return phase == LOAD_RUN ? SIZE_MAX : 0;
}

/* An answer leaves by the queue of its name's worker, so only all queues together know of it. */
static size_t window_left(const struct load *load)
{
    uint64_t answers = 0, interests = 0, workers = load->shape.workers;
    for (uint64_t queue = 0; queue < workers; queue++) {
        answers += READ_ONCE(load->all[queue].counts.answers);
        interests += READ_ONCE(load->all[queue].counts.interests);
    }
    uint64_t most = answers + workers * load->window, last = READ_ONCE(load->last_interest);
    return MIN(most - MIN(interests, most), last - MIN(load->counts.interests, last));
}

static uint16_t on_receive(uint16_t port, uint16_t queue, struct rte_mbuf **frames,
                           uint16_t received, uint16_t room, void *context)
{
    struct load *load = context;
    enum load_phase phase = READ_ONCE(load->phase);
    size_t interests = interests_left(load, phase), nacks = MIN(load->refusals.count, room);
    room -= nacks;
    size_t pending = load->pending_end - load->pending_first, held = interests ? LOAD_WINDOW : 0;
    if (UNLIKELY(load->window)) {
        interests = MIN(interests, window_left(load));
        held = pending && disk_wants_pause(load->disk) ? pending : 0;
    }
    size_t data = MIN(MAX(pending, held) - held, room);
    interests = MIN(interests, room - data);
    size_t count = data + interests + nacks;
    if (!count || rte_pktmbuf_alloc_bulk(load->pool, frames, (unsigned)count) != 0)
        return 0;
    if (load->encap.size)
        udp_encap_prepare(&load->encap, frames, data + interests);
    for (size_t i = 0; i < data; i++)
        make_data(load, frames[i]);
    for (size_t i = data; i < data + interests; i++)
        make_interest(load, phase, frames[i]);
    for (size_t i = data + interests; i < count; i++)
        neighbours_refuse(&load->refusals, frames[i]);
    if (load->encap.size) {
        udp_encap_finish(&load->encap, STATION_PRODUCER, frames, data);
        udp_encap_finish(&load->encap, STATION_CONSUMER, frames + data, interests);
    }
    COUNTER_ADD(load->counts.interests, interests);
    /* The router sends its answer in the buffer that the question came in. */
    uint32_t now = (uint32_t)rte_rdtsc();
    for (size_t i = 0; i < count; i++)
        frames[i]->hash.usr = now;
    return (uint16_t)count;
}

/* The Interest ends the frame; before it is the router's token, if anything. */
static void note_forwarded(struct load *load, const struct rte_mbuf *frame)
{
    const uint8_t *bytes = buffer_bytes(frame),
                  *link = bytes + RTE_ETHER_HDR_LEN + load->encap.size;
    const uint8_t *name = bytes + frame->data_len - load->interest_size + load->name_at;
    bool has_token = load->popularity && link[0] == LP_PACKET && link[2] == LP_PIT_TOKEN;
    if (load->pending_end - load->pending_first < LOAD_PENDING_LIMIT)
        add_pending(load, bench_object_of(name), bytes[LAST_ADDRESS_BYTE], link + 4,
                    has_token ? link[3] : 0);
}

static bool goes_to_consumer(const struct rte_mbuf *frame)
{
    return buffer_bytes(frame)[LAST_ADDRESS_BYTE] == STATION_CONSUMER;
}

/* Or to everyone, as when a port announces its IP address. */
static bool goes_to_neighbour(const struct rte_mbuf *frame)
{
    return buffer_bytes(frame)[LAST_ADDRESS_BYTE] >= NEIGHBOUR_FIRST_ADDRESS;
}

static uint8_t *packet_in(const struct load *load, const struct rte_mbuf *frame)
{
    return buffer_bytes(frame) + RTE_ETHER_HDR_LEN + load->encap.size;
}

static void check_answer(struct load *load, const struct rte_mbuf *frame)
{
    size_t size = frame->data_len - RTE_ETHER_HDR_LEN - load->encap.size;
    enum answer_verdict verdict = ANSWER_WRONG;
    if (size == load->data_size && udp_encap_is_right(&load->encap, frame))
        verdict = answer_check(&load->shape, packet_in(load, frame), size);
    COUNTER_ADD(load->counts.wrong, verdict == ANSWER_WRONG);
    COUNTER_ADD(load->counts.compared, verdict == ANSWER_RIGHT_CONTENT);
}

/* Checks the sampled frame, and the next answer of the burst that has content to compare. */
static void check_burst(struct load *load, struct rte_mbuf **frames, size_t count, size_t sample)
{
    if (goes_to_consumer(frames[sample]))
        check_answer(load, frames[sample]);
    for (size_t step = 1; step < count; step++) {
        const struct rte_mbuf *frame = frames[(sample + step) % count];
        if (!goes_to_consumer(frame))
            continue;
        uint64_t object = bench_object_of(packet_in(load, frame) + load->data_name_at);
        if (answer_has_content(&load->shape, object)) {
            check_answer(load, frame);
            return;
        }
    }
}

static uint16_t on_send(uint16_t port, uint16_t queue, struct rte_mbuf **frames, uint16_t count,
                        void *context)
{
    struct load *load = context;
    uint64_t bytes = 0, answers = 0, aside = 0;
    for (size_t i = 0; i < count; i++) {
        bytes += frames[i]->pkt_len;
        if (goes_to_consumer(frames[i])) {
            answers++;
        } else if (UNLIKELY(goes_to_neighbour(frames[i]))) {
            aside++, bytes -= frames[i]->pkt_len;
            neighbours_hear_frame(&load->refusals, frames[i]);
        } else if (load->follows_router) {
            note_forwarded(load, frames[i]);
        }
    }
    COUNTER_ADD(load->counts.frames, count - aside);
    COUNTER_ADD(load->counts.bytes, bytes);
    COUNTER_ADD(load->counts.answers, answers);
    if (count && READ_ONCE(load->timed)) {
        size_t sample = random_below(&load->random, count);
        histogram_add(&load->latency, (uint32_t)rte_rdtsc() - frames[sample]->hash.usr);
        /* At random, since bursts of Interests and of Data can take turns at a fixed period. */
        if (random_below(&load->random, CHECK_EVERY) == 0)
            check_burst(load, frames, count, sample);
    }
    return count;
}

static void make_templates(struct load *load)
{
    struct name name = {bench_name_template, BENCH_NAME_SIZE};
    size_t header = ethernet_write_header(load->interest, &load_router, &load_consumer, 0);
    load->interest_size =
        header + encode_interest(load->interest + header, &(struct interest_parts){.name = name});
    load->name_at = header + 4;

    uint8_t data_header[ETHER_HEADER_LIMIT];
    ethernet_write_header(data_header, &load_router, &load_producer, 0);
    memcpy(load->data_header, data_header, sizeof load->data_header);
    load->data_size =
        encode_data(load->data, &(struct data_parts){.name = name,
                                                     .freshness_ms = 3600000,
                                                     .content_size = load->shape.payload});
    struct packet data = {.wire = load->data, .size = (uint16_t)load->data_size};
    packet_decode(&data, 0);
    load->data_name_at = data.name_at;
}

bool load_attach(struct load *load, const struct port *port, struct error *error)
{
    load->pool = port->pool;
    load->random.state = load->next_fill = load->queue;
    load->follows_router =
        load->popularity || load->disk || bench_case_has_coordinates(&load->shape);
    make_templates(load);
    udp_encap_init(&load->encap, load->shape.link);
    return (rte_eth_add_rx_callback(port->id, load->queue, on_receive, load) &&
            rte_eth_add_tx_callback(port->id, load->queue, on_send, load)) ||
           fail_system(error, "cannot put traffic on the virtual port: %s",
                       rte_strerror(rte_errno));
}

bool load_is_done(const struct load *load)
{
    return !interests_left(load, READ_ONCE(load->phase)) &&
           READ_ONCE(load->pending_first) == READ_ONCE(load->pending_end);
}

void load_reset(struct load *load)
{
    load->pending_first = load->pending_end;
    load->refusals.count = 0;
    load->counts = (struct load_counts){0};
}
