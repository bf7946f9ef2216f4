#include "dataplane/worker/hand_off.h"

enum {
    COPY_LIMIT = 4 * CACHE_LINE,
    MOST_LINES = 1 + COPY_LIMIT / CACHE_LINE, /* of one record */
    SHORT_TOKEN = 8,
    WRITE_AHEAD = 16, /* lines */
    READ_AHEAD = 16,
};

/* A record's first line is the packet from `face` to the end of a short token. Then come its
 * bytes, or else a line with the rest of it. */
#define DESCRIPTION_AT offsetof(struct packet, face)
#define TOKEN_AT offsetof(struct packet, link.token)
#define TAIL_SIZE (sizeof(struct packet) - TOKEN_AT)
_Static_assert(DESCRIPTION_AT + TAIL_SIZE <= CACHE_LINE, "the rest is one line");
_Static_assert(TOKEN_AT + SHORT_TOKEN - DESCRIPTION_AT == CACHE_LINE, "a description is one line");

struct line {
    _Alignas(CACHE_LINE) uint8_t bytes[CACHE_LINE];
};

/* Two lines apart, since CPUs fetch lines in pairs. A record that starts near the end runs on into
 * spare lines, so each is in one piece. */
struct hand_off_ring {
    _Alignas(2 * CACHE_LINE) uint32_t published;
    _Alignas(2 * CACHE_LINE) uint32_t released;
    _Alignas(2 * CACHE_LINE) uint32_t taken, mask; /* the receiver's own */
    _Alignas(2 * CACHE_LINE) struct line lines[];
};

struct hand_off_ring *hand_off_create(uint32_t workers, struct regions *regions)
{
    uint32_t lines = workers <= 4 ? 2048 : 1024;
    struct hand_off_ring *ring =
        regions_reserve(regions, sizeof *ring + (lines + MOST_LINES) * sizeof(struct line));
    if (ring)
        ring->mask = lines - 1;
    return ring;
}

struct hand_off_sender hand_off_sender_of(struct hand_off_ring *ring)
{
    return (struct hand_off_sender){ring, ring->mask, 0, ring->mask + 1};
}

ALWAYS_INLINE bool hand_off_copies(const struct packet *packet)
{
    return packet->size <= COPY_LIMIT && packet->link.token_size <= SHORT_TOKEN &&
           !(packet->link.flags & LINK_HAS_NUMBER);
}

static ALWAYS_INLINE uint32_t lines_of(const struct packet *packet)
{
    return 1 + (hand_off_copies(packet) ? (packet->size + CACHE_LINE - 1U) / CACHE_LINE : 1);
}

static ALWAYS_INLINE bool has_lines(struct hand_off_sender *sender, size_t lines)
{
    if (LIKELY(sender->limit - sender->written >= lines))
        return true;
    sender->limit = READ_PUBLISHED(sender->ring->released) + sender->mask + 1;
    return sender->limit - sender->written >= lines;
}

bool hand_off_has_room(struct hand_off_sender *sender, size_t burst)
{
    return has_lines(sender, 2 * burst * MOST_LINES);
}

bool hand_off_put(struct hand_off_sender *sender, const struct packet *packet)
{
    uint32_t lines = lines_of(packet);
    if (!has_lines(sender, lines))
        return false;
    struct line *record = &sender->ring->lines[sender->written & sender->mask];
    for (uint32_t i = 0; i < lines; i++)
        prefetch_to_write(&sender->ring->lines[(sender->written + WRITE_AHEAD + i) & sender->mask]);
    sender->written += lines;

    memcpy(record, (const uint8_t *)packet + DESCRIPTION_AT, CACHE_LINE);
    if (LIKELY(hand_off_copies(packet)))
        memcpy(record + 1, packet->wire, packet->size);
    else
        memcpy(mempcpy(record + 1, packet, DESCRIPTION_AT), (const uint8_t *)packet + TOKEN_AT,
               TAIL_SIZE);
    return true;
}

void hand_off_publish(struct hand_off_sender *sender)
{
    PUBLISH(sender->ring->published, sender->written);
}

size_t hand_off_take(struct hand_off_ring *ring, struct packet *packets, size_t most)
{
    uint32_t at = ring->taken, end = READ_PUBLISHED(ring->published), asked = at, mask = ring->mask;
    size_t count = 0;
    for (; at != end && count < most; count++) {
        for (; asked != end && (int32_t)(asked - at) < READ_AHEAD; asked++)
            __builtin_prefetch(&ring->lines[asked & mask]);
        struct line *record = &ring->lines[at & mask];
        struct packet *packet = &packets[count];
        memcpy((uint8_t *)packet + DESCRIPTION_AT, record, CACHE_LINE);
        at += lines_of(packet);
        if (LIKELY(hand_off_copies(packet))) {
            packet->wire = record[1].bytes;
            packet->buffer = NULL;
            continue;
        }
        memcpy(packet, record + 1, DESCRIPTION_AT);
        memcpy((uint8_t *)packet + TOKEN_AT, record[1].bytes + DESCRIPTION_AT, TAIL_SIZE);
        prefetch_to_write(packet->buffer);
        prefetch_to_write(packet->wire);
        __builtin_prefetch(packet->wire + CACHE_LINE);
    }
    ring->taken = at;
    return count;
}

void hand_off_release(struct hand_off_ring *ring)
{
    PUBLISH(ring->released, ring->taken);
}
