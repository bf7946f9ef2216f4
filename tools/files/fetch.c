#include "tools/files/fetch.h"

#include <errno.h>

#include "common/clock.h"
#include "common/os/interrupt.h"
#include "common/random.h"
#include "common/text/progress.h"
#include "common/text/units.h"
#include "ndn/congestion.h"
#include "ndn/encode.h"
#include "tools/gen/pending.h"

#define LAST_UNKNOWN UINT64_MAX
#define LONGEST_WAIT (20 * MILLISECOND)

/* Segments that can wait behind a missing one. */
enum { SLOT_COUNT = 2 * FETCH_WINDOW_LIMIT };

enum slot_state { SLOT_ASKED, SLOT_MISSING, SLOT_HELD };

struct slot {
    enum slot_state state;
    uint32_t attempts;
    uint16_t size;
    uint8_t nack; /* the reason of its last Nack */
    bool corrupt;
};

/* What the search for the version and the download share. */
struct fetch {
    const struct tester *tester;
    const struct fetch_options *options;
    struct fetch_result *result;
    struct channel *channel;
    uint32_t nonce; /* the last one used */
};

struct download {
    struct fetch fetch;
    FILE *out;
    struct congestion congestion;
    struct pending_requests pending;
    uint64_t written, asked, last; /* segments: the first not written, and not yet asked for */
    uint64_t missing;              /* slots in that state */
    struct slot slots[SLOT_COUNT];
    uint8_t (*held)[PACKET_SIZE_LIMIT];
};

/* Queues an Interest, and returns its nonce. */
static uint32_t fetch_ask(struct fetch *fetch, struct name name, uint8_t selectors,
                          uint64_t lifetime)
{
    uint8_t wire[PACKET_SIZE_LIMIT];
    struct interest_parts parts = {name, selectors, .nonce = ++fetch->nonce,
                                   .lifetime_ms = (uint32_t)(lifetime / MILLISECOND)};
    struct link_header header = {.token_size = fetch->options->pit_tokens ? sizeof parts.nonce : 0};
    memcpy(header.token, &parts.nonce, sizeof parts.nonce);
    struct departure out = channel_begin(fetch->channel, &fetch->channel->remote, &header,
                                         encode_interest(wire, &parts));
    memcpy(out.wire, wire, out.size);
    channel_commit(fetch->channel, &out);
    return parts.nonce;
}

/* Checks and counts a signature. Corrupt Data is not *usable; one that may not pass is an error. */
static bool fetch_inspect(struct fetch *fetch, const struct packet *data, bool *usable,
                          struct error *error)
{
    enum seal seal = segments_check_signature(data);
    *usable = seal != SEAL_BROKEN;
    fetch->result->corrupt += seal == SEAL_BROKEN;
    fetch->result->unverified += seal == SEAL_FOREIGN;
    return seal != SEAL_FOREIGN || fetch->options->unverified ||
           fail_system(error, "the Data's signature is not a DigestSha256, and cannot be checked "
                              "here; --unverified accepts it");
}

enum { ATTEMPT_LIMIT = 5 };

#define FIRST_PATIENCE (250 * MILLISECOND)

struct version_discovery {
    struct fetch *fetch;
    struct name_buffer metadata;
    unsigned open; /* Interests of this attempt that no Nack has refused */
    bool found, no_route;
};

/* The versioned name that Data tells of. */
static struct name name_told(const struct version_discovery *discovery, const struct packet *data)
{
    struct name name;
    if (name_starts_with(packet_name(data), name_buffer_get(&discovery->metadata)) &&
        segments_read_metadata(data, &name))
        return name;
    return packet_name(data);
}

static bool take_version(struct version_discovery *discovery, const struct packet *packet,
                         struct error *error)
{
    struct fetch *fetch = discovery->fetch;
    if (packet->kind == PACKET_NACK && discovery->open) {
        discovery->open--;
        discovery->no_route = packet->link.nack == NACK_NO_ROUTE;
    }
    struct name prefix = fetch->options->name, rest;
    uint64_t version;
    if (packet->kind != PACKET_DATA || !segments_read_number(name_told(discovery, packet), prefix,
                                                             COMPONENT_VERSION, &version, &rest))
        return true;
    if (!fetch_inspect(fetch, packet, &discovery->found, error))
        return false;
    if (discovery->found)
        name_buffer_add_number(&fetch->result->name, COMPONENT_VERSION, version);
    return true;
}

static bool attempt(struct version_discovery *discovery, unsigned number, struct error *error)
{
    struct fetch *fetch = discovery->fetch;
    uint64_t started = clock_now(), patience = FIRST_PATIENCE << number;
    /* A fresh segment may be of an older version, so the metadata gets a head start. */
    fetch_ask(fetch, name_buffer_get(&discovery->metadata), SELECT_PREFIX | SELECT_FRESH, patience);
    if (number)
        fetch_ask(fetch, fetch->options->name, SELECT_PREFIX | SELECT_FRESH, patience);
    discovery->open = number ? 2 : 1;
    channel_flush(fetch->channel);
    for (uint64_t now = started; now - started < patience && discovery->open && !discovery->found &&
                                 !interrupted() && !fetch->channel->counts.unreachable;
         now = clock_now()) {
        size_t count = channel_receive(fetch->channel, now);
        for (size_t i = 0; i < count && !discovery->found; i++)
            if (!take_version(discovery, &fetch->channel->packets[i], error))
                return false;
        if (!count && !fetch->channel->counts.unreachable)
            tester_wait(fetch->tester, fetch->channel, NULL, now - started,
                        started + patience - now);
    }
    return true;
}

/* Finds a file's current version: from its metadata or, since not every producer has that, from the
 * name of any fresh segment. */
static bool fetch_discover(struct fetch *fetch, struct error *error)
{
    struct version_discovery discovery = {fetch, .metadata = fetch->result->name};
    name_buffer_add_metadata(&discovery.metadata);
    uint64_t attempts = MIN(fetch->options->retries + 2, ATTEMPT_LIMIT);
    for (unsigned number = 0; number < attempts && !discovery.found && !interrupted(); number++)
        if (!attempt(&discovery, number, error))
            return false;
    if (discovery.found)
        return true;
    if (interrupted())
        return fail_system(error, "interrupted");
    if (fetch->result->corrupt)
        return fail_system(error, "every answer failed its digest");
    tester_explain_silence(fetch->tester, discovery.no_route, error);
    return fail_within(error, "no version of the file was found");
}

static struct slot *slot_of(struct download *download, uint64_t segment)
{
    return &download->slots[segment % SLOT_COUNT];
}

static void ask_for(struct download *download, uint64_t segment, uint64_t now)
{
    struct name_buffer name = download->fetch.result->name;
    name_buffer_add_number(&name, COMPONENT_SEGMENT, segment);
    uint32_t nonce =
        fetch_ask(&download->fetch, name_buffer_get(&name), 0, CONGESTION_TIMEOUT_MOST);
    pending_add(&download->pending, segment, nonce, now);
    slot_of(download, segment)->state = SLOT_ASKED;
    slot_of(download, segment)->attempts++;
}

static bool give_up(struct download *download, uint64_t segment, struct error *error)
{
    const struct slot *slot = slot_of(download, segment);
    if (slot->corrupt)
        error_set(error, ERROR_SYSTEM, "its digest is wrong; a cache may hold a damaged copy");
    else
        tester_explain_silence(download->fetch.tester, slot->nack == NACK_NO_ROUTE, error);
    return fail_within(error, "gave up on segment %lu after %u tries", segment, slot->attempts);
}

static bool has_room(const struct download *download)
{
    return download->pending.count < (uint32_t)download->congestion.window;
}

static bool fill_window(struct download *download, uint64_t now, struct error *error)
{
    for (uint64_t segment = download->written;
         download->missing && has_room(download) && segment < download->asked; segment++) {
        if (slot_of(download, segment)->state != SLOT_MISSING || segment > download->last)
            continue;
        if (slot_of(download, segment)->attempts > download->fetch.options->retries) {
            /* It may lie past an end that an earlier segment has yet to tell of. */
            if (segment == download->written)
                return give_up(download, segment, error);
            continue;
        }
        download->missing--;
        download->fetch.result->retransmissions++;
        ask_for(download, segment, now);
    }
    /* The first segment usually tells where the file ends. */
    uint64_t end = download->written ? download->written + SLOT_COUNT : 1;
    while (has_room(download) && download->asked <= download->last && download->asked < end) {
        *slot_of(download, download->asked) = (struct slot){0};
        ask_for(download, download->asked++, now);
    }
    channel_flush(download->fetch.channel);
    return true;
}

static void note_missing(struct download *download, struct sent_interest *interest, uint64_t now)
{
    congestion_cut(&download->congestion, interest->sent_at, now);
    slot_of(download, interest->object)->state = SLOT_MISSING;
    download->missing++;
    pending_remove(&download->pending, interest);
}

static void expire(struct download *download, uint64_t now)
{
    uint64_t timeout = download->congestion.timeout;
    for (struct sent_interest *oldest;
         (oldest = pending_oldest(&download->pending)) && now - oldest->sent_at >= timeout;) {
        download->fetch.result->timeouts++;
        congestion_back_off(&download->congestion, oldest->sent_at, now);
        note_missing(download, oldest, now);
    }
}

static bool write_next(struct download *download, const uint8_t *bytes, size_t size,
                       struct error *error)
{
    struct fetch_result *result = download->fetch.result;
    uint64_t limit = download->fetch.options->max_size;
    result->segments = ++download->written;
    if ((result->bytes += size) > limit)
        return fail_input(error, "the file is larger than --max-size, %s", format_size(limit).text);
    return fwrite(bytes, 1, size, download->out) == size ||
           fail_system(error, "cannot write the file: %s", strerror(errno));
}

static bool keep(struct download *download, uint64_t segment, const struct packet *data,
                 struct error *error)
{
    struct slot *slot = slot_of(download, segment);
    const uint8_t *content = data->wire + data->content_at;
    download->missing -= slot->state == SLOT_MISSING;
    slot->state = SLOT_HELD;
    slot->size = data->content_size;
    if (segment != download->written) {
        memcpy(download->held[segment % SLOT_COUNT], content, slot->size);
        return true;
    }
    for (; segment < download->asked && segment <= download->last && slot->state == SLOT_HELD;
         slot = slot_of(download, ++segment), content = download->held[segment % SLOT_COUNT])
        if (!write_next(download, content, slot->size, error))
            return false;
    return true;
}

static bool note_end(struct download *download, uint64_t segment, const struct packet *data,
                     struct error *error)
{
    uint64_t last;
    if (!segments_final(data, &last))
        return true;
    if (last < segment || (download->last != LAST_UNKNOWN && last != download->last))
        return fail_system(error, "segment %lu contradicts the file's FinalBlockId", segment);
    download->last = last;
    return true;
}

static bool take_data(struct download *download, uint64_t segment, const struct packet *data,
                      uint64_t now, struct error *error)
{
    struct slot *slot = slot_of(download, segment);
    struct sent_interest *interest = pending_find(&download->pending, segment);
    bool usable;
    if (!fetch_inspect(&download->fetch, data, &usable, error))
        return false;
    slot->corrupt = !usable;
    if (!usable || segments_is_refusal(data)) {
        if (interest)
            note_missing(download, interest, now);
        return true;
    }
    if (interest) {
        if (slot->attempts == 1)
            congestion_measure(&download->congestion, now - interest->sent_at);
        if (data->link.congestion_mark)
            congestion_cut(&download->congestion, interest->sent_at, now);
        else
            congestion_grow(&download->congestion);
        pending_remove(&download->pending, interest);
    }
    download->fetch.result->marks += data->link.congestion_mark != 0;
    return note_end(download, segment, data, error) && keep(download, segment, data, error);
}

static bool take(struct download *download, const struct packet *packet, uint64_t now,
                 struct error *error)
{
    uint64_t segment;
    struct name rest;
    if ((packet->kind != PACKET_DATA && packet->kind != PACKET_NACK) ||
        !segments_read_number(packet_name(packet), name_buffer_get(&download->fetch.result->name),
                              COMPONENT_SEGMENT, &segment, &rest) ||
        rest.size || segment < download->written || segment >= download->asked ||
        segment > download->last || slot_of(download, segment)->state == SLOT_HELD)
        return true;
    if (packet->kind == PACKET_DATA)
        return take_data(download, segment, packet, now, error);
    /* It is left to time out, which spaces the tries, and lets a route or a queue recover. */
    struct sent_interest *interest = pending_find(&download->pending, segment);
    if (interest && interest->nonce == packet->nonce) {
        download->fetch.result->nacks++;
        slot_of(download, segment)->nack = packet->link.nack;
        congestion_cut(&download->congestion, interest->sent_at, now);
    }
    return true;
}

static void show_progress(const struct download *download, struct progress *progress, uint64_t time)
{
    const struct fetch_result *result = download->fetch.result;
    progress_line(progress, "%s of %s segments, %s, %s/s, window %.0f",
                  format_count(download->written).text,
                  download->last == LAST_UNKNOWN ? "?" : format_count(download->last + 1).text,
                  format_size(result->bytes).text,
                  format_size((uint64_t)((double)result->bytes * SECOND / (double)time)).text,
                  download->congestion.window);
}

/* With no route or no forwarder before the first segment, waiting is unlikely to help. */
static bool is_hopeless(struct download *download)
{
    return !download->written && (download->fetch.channel->counts.unreachable ||
                                  slot_of(download, 0)->nack == NACK_NO_ROUTE);
}

static bool transfer(struct download *download, struct progress *progress, struct error *error)
{
    struct channel *channel = download->fetch.channel;
    for (uint64_t started = clock_now(), busy_at = started; download->written <= download->last;) {
        uint64_t now = clock_now();
        if (interrupted())
            return fail_system(error, "interrupted");
        if (is_hopeless(download))
            return give_up(download, 0, error);
        if (progress_is_due(progress, now))
            show_progress(download, progress, MAX(now - started, 1));
        if (!fill_window(download, now, error))
            return false;
        size_t count = channel_receive(channel, now);
        now = clock_now();
        for (size_t i = 0; i < count; i++)
            if (!take(download, &channel->packets[i], now, error))
                return false;
        if (count < CHANNEL_BURST)
            expire(download, now);
        if (count)
            busy_at = now;
        else
            tester_wait(download->fetch.tester, channel, NULL, now - busy_at, LONGEST_WAIT);
    }
    return true;
}

bool fetch_run(const struct tester *tester, const struct fetch_options *options, FILE *out,
               struct fetch_result *result, struct error *error)
{
    *result = (struct fetch_result){0};
    uint64_t started = clock_now(), nonce;
    if (!name_buffer_set(&result->name, options->name, error) || !random_from_system(&nonce, error))
        return false;
    struct regions regions = {.source = &memory_lazy};
    struct download download = {
        {tester, options, result, tester->channels[CONSUMER], (uint32_t)nonce},
        out,
        congestion_start(options->window),
        .last = LAST_UNKNOWN,
        .held = regions_reserve(&regions, SLOT_COUNT * sizeof *download.held)};
    struct progress progress = progress_start(SECOND);
    bool done =
        ((download.held && pending_init(&download.pending, FETCH_WINDOW_LIMIT, &regions)) ||
         fail_memory(error)) &&
        (segments_ends_in_version(options->name) || fetch_discover(&download.fetch, error)) &&
        transfer(&download, &progress, error);
    progress_end(&progress);
    regions_release(&regions);
    result->time = clock_now() - started;
    result->round_trip = (uint64_t)download.congestion.round_trip;
    return done;
}
