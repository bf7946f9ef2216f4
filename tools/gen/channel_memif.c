/* A channel on a forwarder's memif port. Packets are read and written where they lie in the rings.
 */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/clock.h"
#include "dataplane/memif/protocol.h"
#include "dataplane/socket/stream_socket.h"
#include "tools/gen/channel.h"

#define HANDSHAKE_PATIENCE (10 * SECOND)

/* Slots an odd number of lines apart spread over all sets of the processor's caches. */
enum { ORDER = 11, SLOTS = 1 << ORDER, ROOM = FRAME_SIZE_LIMIT + CACHE_LINE };
enum way { OUT, IN, WAYS };

#define RING_SIZE (sizeof(struct memif_ring) + SLOTS * sizeof(struct memif_slot))
#define REGION_SIZE (WAYS * (RING_SIZE + (size_t)SLOTS * ROOM))

struct memif_channel {
    struct channel channel;
    int socket, events[WAYS];
    uint8_t *region;
    struct memif_ring *rings[WAYS];
    uint16_t written, read;
    uint8_t sink[FRAME_SIZE_LIMIT]; /* for frames that find no slot */
};

/* From our own layout, whatever the other end has written in the slot. */
static uint32_t offset_of(enum way way, uint16_t slot)
{
    return (uint32_t)(WAYS * RING_SIZE + ((size_t)way * SLOTS + slot % SLOTS) * ROOM);
}

static size_t receive(struct channel *channel)
{
    struct memif_channel *own = (struct memif_channel *)channel;
    struct memif_ring *ring = own->rings[IN];
    if (ring->head != (uint16_t)(own->read + SLOTS))
        PUBLISH(ring->head, own->read + SLOTS);
    uint16_t waiting = READ_PUBLISHED(ring->tail) - own->read;
    size_t count = MIN(waiting, CHANNEL_BURST);
    for (size_t i = 0; i < count; i++, own->read++) {
        struct memif_slot *slot = &ring->slots[own->read % SLOTS];
        channel->packets[i].wire = own->region + offset_of(IN, own->read);
        channel->packets[i].size = (uint16_t)MIN(slot->size, FRAME_SIZE_LIMIT);
        prefetch_range(channel->packets[i].wire, 2 * CACHE_LINE);
        slot->size = ROOM;
    }
    return count;
}

static void flush(struct channel *channel)
{
    struct memif_channel *own = (struct memif_channel *)channel;
    if (own->rings[OUT]->head == own->written)
        return;
    PUBLISH(own->rings[OUT]->head, own->written);
    if (memif_wants_signal(own->rings[OUT]))
        eventfd_write(own->events[OUT], 1);
}

static bool is_full(const struct memif_channel *own)
{
    return (uint16_t)(own->written - READ_PUBLISHED(own->rings[OUT]->tail)) >= SLOTS;
}

static bool is_up(struct channel *channel)
{
    struct memif_channel *own = (struct memif_channel *)channel;
    return recv(own->socket, &(char){0}, 1, MSG_PEEK | MSG_DONTWAIT) < 0 && errno == EAGAIN;
}

static COLD bool await_room(struct memif_channel *own)
{
    flush(&own->channel);
    for (uint64_t deadline = clock_now() + CHANNEL_SEND_PATIENCE; is_full(own); sched_yield())
        if (clock_now() > deadline || !is_up(&own->channel))
            return false;
    return true;
}

static uint8_t *add(struct channel *channel, const union peer *to, size_t size)
{
    struct memif_channel *own = (struct memif_channel *)channel;
    if (UNLIKELY(is_full(own)) && !await_room(own)) {
        channel->counts.unsent++;
        return own->sink;
    }
    own->rings[OUT]->slots[own->written % SLOTS].size = (uint32_t)size;
    return own->region + offset_of(OUT, own->written++);
}

/* The forwarder counts what finds our ring full. */
static uint64_t overflows(struct channel *channel)
{
    channel->counts.unreachable = !is_up(channel);
    return 0;
}

static void close_memif(struct channel *channel)
{
    struct memif_channel *own = (struct memif_channel *)channel;
    const int fds[] = {own->socket, own->events[OUT], own->events[IN]};
    for (size_t i = 0; i < COUNT_OF(fds); i++)
        if (fds[i] > 0)
            close(fds[i]);
    if (own->region)
        munmap(own->region, REGION_SIZE);
}

static const struct channel_driver driver = {receive,   add,   flush,
                                             overflows, is_up, .close = close_memif};

static bool lay_out(struct memif_channel *own, int memory)
{
    void *region = memory < 0 || ftruncate(memory, REGION_SIZE) != 0 ||
                           fcntl(memory, F_ADD_SEALS, F_SEAL_SHRINK) != 0
                       ? MAP_FAILED
                       : mmap(NULL, REGION_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
    if (region == MAP_FAILED)
        return false;
    own->region = region;
    for (enum way way = 0; way < WAYS; way++) {
        struct memif_ring *ring = own->rings[way] =
            (struct memif_ring *)(own->region + way * RING_SIZE);
        ring->cookie = MEMIF_COOKIE;
        ring->flags = MEMIF_POLLED;
        ring->head = way == IN ? SLOTS : 0;
        for (size_t slot = 0; slot < SLOTS; slot++)
            ring->slots[slot] =
                (struct memif_slot){.size = ROOM, .offset = offset_of(way, (uint16_t)slot)};
        if ((own->events[way] = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)) < 0)
            return false;
    }
    return true;
}

/* Sends a message unless it has no type, and awaits the answer. */
static bool converse(int socket, struct memif_message message, int fd, enum memif_type wanted,
                     struct error *error)
{
    if (message.type)
        memif_send(socket, &message, fd); /* if that fails, the answer tells why */
    enum memif_news news = memif_receive(socket, &message, &fd, clock_now() + HANDSHAKE_PATIENCE);
    if (fd >= 0)
        close(fd);
    if (news == MEMIF_SPOKE && message.type == MEMIF_DISCONNECT) {
        char *reason = message.disconnect.reason;
        int size = 0;
        while (size < (int)sizeof message.disconnect.reason && reason[size] >= ' ' &&
               reason[size] <= '~')
            size++;
        return fail_system(error, "the forwarder refused: %.*s", size, reason);
    }
    return (news == MEMIF_SPOKE && message.type == wanted) ||
           fail_system(error, "what listens there does not answer as memif does");
}

static bool shake_hands(struct memif_channel *own, int memory, struct error *error)
{
    const struct {
        struct memif_message message;
        int fd;
        enum memif_type answer;
    } steps[] = {
        {{0}, -1, MEMIF_HELLO},
        {{MEMIF_INIT, .init = {MEMIF_VERSION, .name = "cairn gen"}}, -1, MEMIF_ACK},
        {{MEMIF_ADD_REGION, .region = {0, REGION_SIZE}}, memory, MEMIF_ACK},
        {{MEMIF_ADD_RING, .ring = {MEMIF_TO_SERVER, .order = ORDER}}, own->events[OUT], MEMIF_ACK},
        {{MEMIF_ADD_RING, .ring = {.offset = RING_SIZE, .order = ORDER}},
         own->events[IN],
         MEMIF_ACK},
        {{MEMIF_CONNECT, .name = "cairn gen"}, -1, MEMIF_CONNECTED},
    };
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        if (!converse(own->socket, steps[i].message, steps[i].fd, steps[i].answer, error))
            return false;
    return true;
}

static bool connect_to(struct memif_channel *own, const struct address *port, struct error *error)
{
    if ((own->socket = stream_socket_connect(port)) < 0)
        return fail_system(error, "cannot connect: %s; a router needs it as a port's `device`",
                           strerror(errno));
    int memory = memfd_create("cairn gen", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    bool done = lay_out(own, memory)
                    ? shake_hands(own, memory, error)
                    : fail_system(error, "cannot share memory: %s", strerror(errno));
    if (memory >= 0)
        close(memory);
    return done;
}

struct channel *channel_open_memif(const struct channel_options *options, struct error *error)
{
    struct channel *channel = channel_create(sizeof(struct memif_channel), &driver, error);
    if (!channel)
        return NULL;
    channel->mtu = options->mtu ? options->mtu : PORT_MTU_LIMIT;
    channel->local = options->remote.kind ? options->remote : options->local;
    if (connect_to((struct memif_channel *)channel, &channel->local, error))
        return channel;
    error_wrap(error, "%s", address_format(&channel->local).text);
    channel_close(channel);
    return NULL;
}
