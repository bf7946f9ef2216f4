/* Finds a file's current version: from its metadata or, since not every producer has that, from the
 * name of any fresh segment. */
#include "common/clock.h"
#include "common/os/interrupt.h"
#include "tools/files/fetch.h"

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
    struct cursor content = cursor_over(data->wire + data->content_at, data->content_size);
    struct tlv name;
    if (name_starts_with(packet_name(data), name_buffer_get(&discovery->metadata)) &&
        cursor_read(&content, &name) && name.type == TLV_NAME)
        return (struct name){name.value.at, cursor_left(name.value)};
    return packet_name(data);
}

static bool take(struct version_discovery *discovery, const struct packet *packet,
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
            if (!take(discovery, &fetch->channel->packets[i], error))
                return false;
        if (!count && !fetch->channel->counts.unreachable)
            tester_wait(fetch->tester, fetch->channel, NULL, now - started,
                        started + patience - now);
    }
    return true;
}

bool fetch_discover(struct fetch *fetch, struct error *error)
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
