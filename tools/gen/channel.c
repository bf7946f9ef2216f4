#include "tools/gen/channel.h"

#include <stdlib.h>

#include "common/random.h"

enum { REASSEMBLY_CAPACITY = 256 };

struct channel *channel_create(size_t size, const struct channel_driver *driver,
                               struct error *error)
{
    struct channel *channel = allocated(calloc(1, size), error);
    if (!channel)
        return NULL;
    channel->driver = driver;
    channel->fd = -1;
    channel->regions.source = &memory_lazy;
    /* The forwarder may still hold fragments of an earlier run. */
    if (random_from_system(&channel->sequence, error) &&
        (reassembly_init(&channel->reassembly, REASSEMBLY_CAPACITY, &channel->drops,
                         &channel->regions) ||
         fail_memory(error)))
        return channel;
    channel_close(channel);
    return NULL;
}

void channel_close(struct channel *channel)
{
    if (!channel)
        return;
    channel->driver->close(channel);
    regions_release(&channel->regions);
    free(channel);
}

static enum drop join(struct channel *channel, struct packet *packet, uint64_t now)
{
    /* Unlike a random hash, the golden ratio never crowds one burst's packets into one set. */
    uint64_t first = packet->fragment.sequence - packet->fragment.index;
    packet->hash = (first + packet->face) * UINT64_C(0x9e3779b97f4a7c15);
    if (reassembly_add(&channel->reassembly, packet, now))
        return packet_decode_network(packet);
    packet->kind = PACKET_IDLE;
    return DROP_NONE;
}

size_t channel_receive(struct channel *channel, uint64_t now)
{
    reassembly_end_burst(&channel->reassembly);
    reassembly_expire(&channel->reassembly, now);
    size_t count = channel->driver->receive(channel);
    unsigned flags = channel->fd < 0 ? DECODE_PADDED : 0;
    for (struct packet *packet = channel->packets; packet < channel->packets + count; packet++) {
        packet->kind = PACKET_IDLE;
        enum drop refusal = packet->wire ? packet_decode(packet, flags) : DROP_NONE;
        if (!refusal && packet->kind == PACKET_FRAGMENT)
            refusal = join(channel, packet, now);
        if (UNLIKELY(refusal)) {
            drops_add(&channel->drops, refusal, 1);
            packet->kind = PACKET_IDLE;
        }
    }
    if (UNLIKELY(channel->watch))
        channel->watch(channel->watcher, count, now);
    return count;
}

void channel_add_fragments(struct channel *channel, const struct departure *packet)
{
    struct fragmenter fragmenter = fragmenter_start(packet->header, packet->wire, packet->size,
                                                    channel->mtu, channel->sequence);
    channel->sequence += fragmenter.next.count;
    uint8_t frame[FRAME_SIZE_LIMIT];
    for (size_t size; (size = fragmenter_next(&fragmenter, frame));)
        memcpy(channel->driver->add(channel, packet->to, size), frame, size);
}

struct channel_counts channel_count(struct channel *channel)
{
    struct channel_counts counts = channel->counts;
    counts.overflows = channel->driver->overflows(channel);
    for (int reason = 0; reason < DROP_COUNT; reason++)
        counts.malformed += channel->drops.count[reason];
    return counts;
}
