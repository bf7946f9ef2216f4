#include "tools/gen/consumer.h"

#include "common/clock.h"
#include "ndn/encode.h"
#include "tools/gen/pattern.h"

enum {
    OBJECT_SIZE = 8,
    OBJECT_COMPONENT_LEAST = 2 + OBJECT_SIZE,
    OBJECT_COMPONENT_MOST = 2 + 252, /* with a length of one byte */
    FILLER_COMPONENT_SIZE = 128,
    RECEIVE_ROUNDS = 16, /* answers in fragments take several bursts for each one sent */
    BACKLOG_LEAST = 256,
};

/* After a stall, no more than this is made up for: the rest would be a flood, not the rate. */
#define BACKLOG_TIME (2 * MILLISECOND)
#define STOP_GRACE (250 * MILLISECOND)

size_t consumer_name_size(const struct consumer_options *options, struct error *error)
{
    size_t least = options->prefix.size + OBJECT_COMPONENT_LEAST;
    if (least > CONSUMER_NAME_LIMIT)
        return fail_input(error, "--prefix: a name has at most %d bytes", CONSUMER_NAME_LIMIT);
    if (options->name_length && options->name_length < least)
        return fail_input(error, "--name-length: names under this prefix have at least %zu bytes",
                          least);
    return MAX(options->name_length, least);
}

static uint8_t *write_filler(uint8_t *out, size_t size)
{
    return (uint8_t *)memset(tlv_write_head(out, COMPONENT_GENERIC, size - 2), 'x', size - 2) +
           size - 2;
}

static void make_model(struct consumer *consumer, size_t name_size)
{
    const struct consumer_options *options = &consumer->options;
    uint8_t name[CONSUMER_NAME_LIMIT], *at = name, *end = name + name_size;
    if (options->prefix.size)
        at = mempcpy(at, options->prefix.bytes, options->prefix.size);
    while (end - at > OBJECT_COMPONENT_MOST)
        at = write_filler(at, FILLER_COMPONENT_SIZE);
    write_filler(at, (size_t)(end - at));
    struct interest_parts parts = {.name = {name, name_size},
                                   .selectors = options->must_be_fresh ? SELECT_FRESH : 0,
                                   .lifetime_ms = (uint32_t)(options->lifetime / MILLISECOND)};
    consumer->model = (struct packet){.wire = consumer->wire,
                                      .size = (uint16_t)encode_interest(consumer->wire, &parts)};
    packet_decode(&consumer->model, 0);
}

static double requests_in(const struct consumer_options *options, uint64_t time)
{
    return (double)options->rate * (double)time / SECOND;
}

bool consumer_init(struct consumer *consumer, const struct consumer_options *options,
                   struct channel *channel, struct request_source *requests,
                   struct consumer_counts *counts, struct error *error)
{
    *consumer = (struct consumer){*options,
                                  channel,
                                  requests,
                                  counts,
                                  .regions = {.source = &memory_lazy},
                                  .give_up_at = UINT64_MAX,
                                  .asking = true};
    memset(counts, 0, sizeof *counts);
    counts->latency_least = UINT64_MAX;
    size_t name_size = consumer_name_size(options, error);
    uint64_t nonce;
    if (!name_size || !random_from_system(&nonce, error))
        return false;
    consumer->nonce = (uint32_t)nonce;
    make_model(consumer, name_size);
    double most = options->rate ? 2 * requests_in(options, options->lifetime) + BACKLOG_LEAST
                                : (double)options->window;
    if (!pending_init(&consumer->pending, (uint32_t)MIN(most, CONSUMER_PENDING_LIMIT),
                      &consumer->regions))
        return fail_memory(error);
    consumer->started = clock_now();
    return true;
}

void consumer_destroy(struct consumer *consumer)
{
    regions_release(&consumer->regions);
}

static void settle(struct consumer *consumer, struct sent_interest *interest, uint64_t *outcome)
{
    ++*outcome;
    consumer->waiting -= interest->requests;
    pending_remove(&consumer->pending, interest);
}

static struct sent_interest *interest_for(const struct consumer *consumer, struct name name)
{
    struct name model = packet_name(&consumer->model);
    size_t shared = model.size - OBJECT_SIZE;
    if (name.size != model.size || !bytes_equal(name.bytes, model.bytes, shared))
        return NULL;
    uint64_t object;
    memcpy(&object, name.bytes + shared, sizeof object);
    return pending_find(&consumer->pending, be64toh(object));
}

static bool token_is_right(const struct link_header *link, uint64_t object)
{
    uint64_t token = random_mix(object);
    return link->token_size == sizeof token && memcmp(link->token, &token, sizeof token) == 0;
}

static void take_data(struct consumer *consumer, struct sent_interest *interest,
                      const struct packet *data, uint64_t now)
{
    struct consumer_counts *counts = consumer->counts;
    bool bad_token = consumer->options.pit_tokens && !token_is_right(&data->link, interest->object);
    if (bad_token ||
        (consumer->options.check == CHECK_CONTENT &&
         !pattern_matches(packet_name(data), data->wire + data->content_at, data->content_size))) {
        counts->wrong_tokens += bad_token;
        settle(consumer, interest, &counts->wrong);
        return;
    }
    uint64_t latency = now - interest->sent_at;
    histogram_add(&counts->latency, latency);
    counts->latency_least = MIN(counts->latency_least, latency);
    counts->latency_most = MAX(counts->latency_most, latency);
    counts->latency_sum += latency;
    counts->marked += data->link.congestion_mark != 0;
    counts->data_bytes += data->size;
    counts->content_bytes += data->content_size;
    counts->answering_time = now - consumer->started;
    settle(consumer, interest, &counts->answered);
}

static void take(struct consumer *consumer, const struct packet *packet, uint64_t now)
{
    struct consumer_counts *counts = consumer->counts;
    if (packet->kind != PACKET_DATA && packet->kind != PACKET_NACK)
        return;
    struct sent_interest *interest = interest_for(consumer, packet_name(packet));
    if (!interest || (packet->kind == PACKET_NACK && packet->nonce != interest->nonce)) {
        counts->unexpected++;
    } else if (packet->kind == PACKET_DATA) {
        take_data(consumer, interest, packet, now);
    } else {
        counts->no_route += packet->link.nack == NACK_NO_ROUTE;
        counts->congestion += packet->link.nack == NACK_CONGESTION;
        counts->duplicate += packet->link.nack == NACK_DUPLICATE;
        settle(consumer, interest, &counts->nacked);
    }
}

/* While answers wait in our own queue, an Interest that seems lost may be among them. */
static void expire(struct consumer *consumer, uint64_t now, bool drained)
{
    uint64_t patience = consumer->options.lifetime * (drained ? 1 : 2);
    for (struct sent_interest *oldest; (oldest = pending_oldest(&consumer->pending));) {
        bool lost = now - oldest->sent_at >= patience;
        if (!lost && now < consumer->give_up_at)
            return;
        settle(consumer, oldest, lost ? &consumer->counts->lost : &consumer->counts->abandoned);
    }
}

static void send_interest(struct consumer *consumer, uint64_t object, uint64_t now)
{
    const struct packet *model = &consumer->model;
    struct link_header header;
    link_header_clear(&header);
    header.token_size = consumer->options.pit_tokens ? sizeof object : 0;
    memcpy(header.token, &(uint64_t){random_mix(object)}, sizeof object);

    struct channel *channel = consumer->channel;
    struct departure out = channel_begin(channel, &channel->remote, &header, model->size);
    uint32_t nonce = consumer->nonce++;
    memcpy(out.wire, model->wire, model->size);
    memcpy(out.wire + model->name_at + model->name_size - OBJECT_SIZE, &(uint64_t){htobe64(object)},
           OBJECT_SIZE);
    memcpy(out.wire + model->nonce_at, &nonce, sizeof nonce);
    channel_commit(channel, &out);
    pending_add(&consumer->pending, object, nonce, now);
    consumer->counts->sent++;
}

static uint64_t requests_made(const struct consumer *consumer)
{
    return consumer->counts->sent + consumer->counts->coalesced;
}

static uint64_t requests_due(struct consumer *consumer, uint64_t now)
{
    const struct consumer_options *options = &consumer->options;
    if (!options->rate)
        return options->window - consumer->waiting;
    uint64_t due = (uint64_t)requests_in(options, now - consumer->started) -
                   requests_made(consumer) - consumer->forgone;
    uint64_t allowed = MAX((uint64_t)requests_in(options, BACKLOG_TIME), BACKLOG_LEAST);
    consumer->forgone += due - MIN(due, allowed);
    return MIN(due, consumer->pending.capacity - consumer->pending.count);
}

static void stop_asking(struct consumer *consumer, uint64_t now)
{
    struct consumer_counts *counts = consumer->counts;
    consumer->asking = false;
    counts->asking_time = now - consumer->started;
    counts->answering_time = MAX(counts->answering_time, counts->asking_time);
}

static bool ask(struct consumer *consumer, uint64_t now)
{
    const struct consumer_options *options = &consumer->options;
    uint64_t left = requests_left(consumer->requests), due = requests_due(consumer, now);
    if (options->count)
        left = MIN(left, options->count - requests_made(consumer));
    uint64_t count = MIN(MIN(due, left), CHANNEL_BURST);
    for (uint64_t i = 0; i < count; i++) {
        uint64_t object = requests_next(consumer->requests);
        uint32_t same = *pending_link(&consumer->pending, object);
        if (same) {
            consumer->pending.entries[same].requests++;
            consumer->counts->coalesced++;
        } else {
            send_interest(consumer, object, now);
        }
    }
    consumer->waiting += count;
    if (count)
        channel_flush(consumer->channel);
    if (count == left || (options->duration && now - consumer->started >= options->duration))
        stop_asking(consumer, options->rate ? now : clock_now());
    return count;
}

bool consumer_step(struct consumer *consumer)
{
    struct channel *channel = consumer->channel;
    uint64_t now = clock_now();
    size_t count = CHANNEL_BURST, total = 0;
    for (int round = 0; round < RECEIVE_ROUNDS && count == CHANNEL_BURST; round++) {
        total += count = channel_receive(channel, now);
        now = count ? clock_now() : now;
        for (size_t i = 0; i < count; i++)
            take(consumer, &channel->packets[i], now);
    }
    expire(consumer, now, count < CHANNEL_BURST);
    return (consumer->asking && ask(consumer, total ? clock_now() : now)) || total;
}

uint64_t consumer_slack(const struct consumer *consumer, uint64_t now)
{
    const struct consumer_options *options = &consumer->options;
    const struct sent_interest *oldest = pending_oldest(&consumer->pending);
    uint64_t until =
        MIN(consumer->give_up_at, oldest ? oldest->sent_at + options->lifetime : UINT64_MAX);
    if (consumer->asking && options->duration)
        until = MIN(until, consumer->started + options->duration);
    if (consumer->asking && options->rate) {
        double next = (double)(requests_made(consumer) + consumer->forgone + 1);
        until = MIN(until, consumer->started + (uint64_t)(next * SECOND / (double)options->rate));
    }
    return consumer_is_done(consumer) ? 0 : until - MIN(until, now);
}

void consumer_stop(struct consumer *consumer, uint64_t now)
{
    if (consumer->asking)
        stop_asking(consumer, now);
    consumer->give_up_at = MIN(consumer->give_up_at, now + STOP_GRACE);
}
