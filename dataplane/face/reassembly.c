#include "dataplane/face/reassembly.h"

#include "common/random.h"

enum { WAYS = 8 };

#define TIMEOUT (500 * MILLISECOND)
#define RELIABLE_TIMEOUT (8 * SECOND) /* outlasts a sender's last repeat */

struct partial {
    uint64_t key;
    uint64_t heard_at;    /* when its last fragment came */
    uint64_t finished_in; /* the burst in which its packet became whole */
    struct pieces *pieces;
    uint32_t face;
    uint16_t count, received, size; /* `received` is 0 when it is not open */
    bool in_order, reliable;
};

/* The bytes lie in order of arrival. */
struct pieces {
    struct pieces *next; /* in a list of spare or finished ones */
    struct link_header link;
    struct {
        uint16_t end, size; /* `end` is one more than the offset after it, and 0 until it comes */
    } piece[FRAGMENT_COUNT_LIMIT];
    uint8_t bytes[ANNOUNCEMENT_SIZE_LIMIT + PACKET_SIZE_LIMIT];
};

bool reassembly_init(struct reassembly *reassembly, uint32_t capacity, struct drop_counts *drops,
                     struct regions *regions)
{
    *reassembly = (struct reassembly){
        .sets = MAX((capacity + WAYS - 1) / WAYS, 1), .burst = 1, .drops = drops};
    size_t count = (size_t)reassembly->sets * WAYS;
    reassembly->partials = regions_reserve(regions, count * sizeof(struct partial));
    reassembly->untouched = regions_reserve(regions, count * sizeof(struct pieces));
    return reassembly->partials && reassembly->untouched;
}

uint64_t reassembly_key(const struct packet *fragment, uint64_t seed)
{
    uint64_t source = random_mix(seed ^ ((uint64_t)fragment->face << 16 | fragment->sender));
    return random_mix(source + fragment->fragment.sequence - fragment->fragment.index);
}

static void push(struct pieces **list, struct pieces *pieces)
{
    pieces->next = *list;
    *list = pieces;
}

static struct pieces *pop(struct pieces **list)
{
    struct pieces *pieces = *list;
    *list = pieces->next;
    return pieces;
}

/* Buffers are used again before a new one is touched, so memory follows the most packets that were
 * open at once. They cannot run out, since each that is open or finished holds a way. */
static void open_partial(struct reassembly *reassembly, struct partial *partial,
                         const struct packet *fragment)
{
    struct pieces *pieces = reassembly->spare ? pop(&reassembly->spare) : reassembly->untouched++;
    *partial = (struct partial){.key = fragment->hash,
                                .pieces = pieces,
                                .face = fragment->face,
                                .count = fragment->fragment.count,
                                .in_order = true,
                                .reliable = fragment->fragment.reliable};
    memset(pieces->piece, 0, partial->count * sizeof *pieces->piece);
    reassembly->open++;
}

static void close_partial(struct reassembly *reassembly, struct partial *partial, enum drop reason)
{
    if (!partial->pieces)
        return;
    if (reason)
        drops_add(reassembly->drops, reason, partial->received);
    push(reason ? &reassembly->spare : &reassembly->finished, partial->pieces);
    partial->pieces = NULL;
    partial->received = 0;
    reassembly->open--;
}

static void close_if_overdue(struct reassembly *reassembly, struct partial *partial, uint64_t now)
{
    if (partial->heard_at + (partial->reliable ? RELIABLE_TIMEOUT : TIMEOUT) <= now)
        close_partial(reassembly, partial, DROP_INCOMPLETE);
}

/* Lower goes first: a free way, a packet that has waited long, the face's own oldest, and then
 * anyone's oldest. */
static uint64_t worth(const struct partial *partial, uint32_t face, uint64_t now)
{
    if (!partial->received)
        return 0;
    bool spared = partial->face != face && now < partial->heard_at + TIMEOUT;
    return 1 + partial->heard_at + (spared ? TIMEOUT : 0);
}

/* The fragment's open packet, or a way cleared for it; NULL while every way's bytes are in use. */
static struct partial *find_partial(struct reassembly *reassembly, const struct packet *fragment,
                                    uint64_t now)
{
    size_t set = scale_to((uint32_t)(fragment->hash >> 32), reassembly->sets);
    struct partial *ways = &reassembly->partials[set * WAYS], *chosen = NULL;
    for (struct partial *way = ways; way < ways + WAYS; way++) {
        close_if_overdue(reassembly, way, now);
        if (way->received && way->key == fragment->hash && way->face == fragment->face)
            return way;
        if (way->finished_in != reassembly->burst &&
            (!chosen || worth(way, fragment->face, now) < worth(chosen, fragment->face, now)))
            chosen = way;
    }
    if (chosen)
        close_partial(reassembly, chosen, DROP_INCOMPLETE);
    return chosen;
}

static void put_in_order(struct pieces *pieces, const struct partial *partial)
{
    uint8_t arrived[sizeof pieces->bytes], *out = pieces->bytes;
    memcpy(arrived, pieces->bytes, partial->size);
    for (size_t i = 0; i < partial->count; i++)
        out = mempcpy(out, arrived + pieces->piece[i].end - 1 - pieces->piece[i].size,
                      pieces->piece[i].size);
}

static bool refuse(struct reassembly *reassembly, enum drop reason)
{
    drops_add(reassembly->drops, reason, 1);
    return false;
}

/* The first fragment may bring a prefix announcement, on top of the packet. */
static size_t size_limit(const struct pieces *pieces, const struct packet *fragment)
{
    if (fragment->fragment.index && !pieces->piece[0].end)
        return sizeof pieces->bytes;
    const struct link_header *first = fragment->fragment.index ? &pieces->link : &fragment->link;
    return PACKET_SIZE_LIMIT + (first->flags & LINK_ANNOUNCED ? first->announcement_size : 0);
}

bool reassembly_add(struct reassembly *reassembly, struct packet *fragment, uint64_t now)
{
    const struct fragment_header header = fragment->fragment;
    struct partial *partial = find_partial(reassembly, fragment, now);
    if (!partial)
        return refuse(reassembly, DROP_INCOMPLETE);
    if (!partial->received)
        open_partial(reassembly, partial, fragment);
    struct pieces *pieces = partial->pieces;
    if (header.count != partial->count || pieces->piece[header.index].end)
        return refuse(reassembly, DROP_BAD_FRAGMENT);
    if (partial->size + fragment->size > size_limit(pieces, fragment)) {
        close_partial(reassembly, partial, DROP_OVERSIZE);
        return refuse(reassembly, DROP_OVERSIZE);
    }

    memcpy(pieces->bytes + partial->size, fragment->wire, fragment->size);
    partial->size += fragment->size;
    pieces->piece[header.index].end = partial->size + 1;
    pieces->piece[header.index].size = fragment->size;
    if (header.index == 0)
        pieces->link = fragment->link;
    partial->in_order &= header.index == partial->received;
    partial->heard_at = now;
    if (++partial->received < partial->count)
        return false;

    if (!partial->in_order)
        put_in_order(pieces, partial);
    close_partial(reassembly, partial, DROP_NONE);
    partial->finished_in = reassembly->burst;
    fragment->wire = pieces->bytes;
    fragment->size = partial->size;
    fragment->link = pieces->link;
    return true;
}

void reassembly_end_burst(struct reassembly *reassembly)
{
    reassembly->burst++;
    while (reassembly->finished)
        push(&reassembly->spare, pop(&reassembly->finished));
}

void reassembly_expire(struct reassembly *reassembly, uint64_t now)
{
    if (!reassembly->open || now < reassembly->next_sweep)
        return;
    reassembly->next_sweep = now + TIMEOUT / 4;
    for (size_t i = 0; i < (size_t)reassembly->sets * WAYS; i++)
        close_if_overdue(reassembly, &reassembly->partials[i], now);
}
