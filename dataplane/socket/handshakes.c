#include "dataplane/socket/handshakes.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/queue.h>
#include <unistd.h>

enum { READS_A_TURN = 16 };

struct handshake {
    struct websocket_client client;
    uint64_t deadline;
    TAILQ_ENTRY(handshake) order;
    size_t size;
    uint8_t request[];
};

struct handshakes {
    int epoll;
    struct drop_counts *drops;
    uint32_t count;
    TAILQ_HEAD(, handshake) waiting; /* the oldest first */
    uint16_t held[ORIGIN_COUNT];
};

static void charge(struct handshakes *handshakes, struct origin source, int change)
{
    handshakes->count += change;
    handshakes->held[source.own] += change;
    if (source.network)
        handshakes->held[source.network] += change;
}

/* Leaves its descriptor open. */
static void forget(struct handshakes *handshakes, struct handshake *handshake)
{
    epoll_ctl(handshakes->epoll, EPOLL_CTL_DEL, handshake->client.fd, NULL);
    TAILQ_REMOVE(&handshakes->waiting, handshake, order);
    charge(handshakes, handshake->client.source, -1);
    free(handshake);
}

static void end(struct handshakes *handshakes, struct handshake *handshake)
{
    int fd = handshake->client.fd;
    forget(handshakes, handshake);
    close(fd);
}

/* A host can use many addresses of its network, so the network's count comes first. */
static uint32_t weight_of(const struct handshakes *handshakes, struct origin source)
{
    uint32_t own = handshakes->held[source.own];
    return (source.network ? handshakes->held[source.network] : own) * HANDSHAKE_LIMIT + own;
}

static void make_room(struct handshakes *handshakes)
{
    struct handshake *loser = TAILQ_FIRST(&handshakes->waiting);
    for (struct handshake *other = loser; other; other = TAILQ_NEXT(other, order))
        if (weight_of(handshakes, other->client.source) >
            weight_of(handshakes, loser->client.source))
            loser = other;
    drops_add(handshakes->drops, DROP_WEBSOCKET_CROWDED, 1);
    end(handshakes, loser);
}

void handshakes_add(struct handshakes *handshakes, const struct websocket_client *client,
                    uint64_t now)
{
    if (handshakes->count == HANDSHAKE_LIMIT)
        make_room(handshakes);
    struct handshake *handshake = malloc(sizeof *handshake + UPGRADE_REQUEST_LIMIT);
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = handshake};
    if (!handshake || epoll_ctl(handshakes->epoll, EPOLL_CTL_ADD, client->fd, &event) != 0) {
        drops_add(handshakes->drops, DROP_WEBSOCKET_CROWDED, 1);
        close(client->fd);
        free(handshake);
        return;
    }
    *handshake = (struct handshake){.client = *client, .deadline = now + HANDSHAKE_PATIENCE};
    TAILQ_INSERT_TAIL(&handshakes->waiting, handshake, order);
    charge(handshakes, client->source, 1);
}

/* Nothing was sent before, so the socket has room for all of it. */
static void respond(int fd, const struct upgrade_answer *answer)
{
    send(fd, answer->response, strlen(answer->response), MSG_NOSIGNAL);
}

static void serve(struct handshakes *handshakes, struct handshake *handshake,
                  websocket_adopt_fn *adopt, void *context)
{
    struct websocket_client client = handshake->client;
    ssize_t size = recv(client.fd, handshake->request + handshake->size,
                        UPGRADE_REQUEST_LIMIT - handshake->size, 0);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (size <= 0) { /* a health check says nothing, and is no fault */
        drops_add(handshakes->drops, DROP_WEBSOCKET_HANDSHAKE, handshake->size > 0);
        end(handshakes, handshake);
        return;
    }
    handshake->size += (size_t)size;
    struct upgrade_answer answer;
    if (!websocket_upgrade(cursor_over(handshake->request, handshake->size), client.origins,
                           &answer))
        return;
    if (answer.refusal) {
        drops_add(handshakes->drops, answer.refusal, 1);
        respond(client.fd, &answer);
        end(handshakes, handshake);
        return;
    }
    forget(handshakes, handshake);
    if (adopt(context, &client))
        respond(client.fd, &answer);
}

void handshakes_serve(struct handshakes *handshakes, websocket_adopt_fn *adopt, void *context)
{
    struct epoll_event events[READS_A_TURN];
    int count = epoll_wait(handshakes->epoll, events, READS_A_TURN, 0);
    for (int i = 0; i < count; i++)
        serve(handshakes, events[i].data.ptr, adopt, context);
}

uint64_t handshakes_expire(struct handshakes *handshakes, uint64_t now)
{
    for (struct handshake *oldest = TAILQ_FIRST(&handshakes->waiting), *next; oldest;
         oldest = next) {
        if (oldest->deadline > now)
            return oldest->deadline;
        next = TAILQ_NEXT(oldest, order);
        drops_add(handshakes->drops, DROP_WEBSOCKET_TIMEOUT, 1);
        end(handshakes, oldest);
    }
    return 0;
}

int handshakes_fd(const struct handshakes *handshakes)
{
    return handshakes->epoll;
}

struct handshakes *handshakes_create(struct drop_counts *drops, struct error *error)
{
    struct handshakes *handshakes = allocated(calloc(1, sizeof *handshakes), error);
    if (!handshakes)
        return NULL;
    handshakes->drops = drops;
    TAILQ_INIT(&handshakes->waiting);
    handshakes->epoll = epoll_create1(EPOLL_CLOEXEC);
    if (handshakes->epoll >= 0)
        return handshakes;
    error_set(error, ERROR_SYSTEM, "cannot watch WebSocket clients: %s", strerror(errno));
    free(handshakes);
    return NULL;
}

void handshakes_destroy(struct handshakes *handshakes)
{
    if (!handshakes)
        return;
    for (struct handshake *oldest = TAILQ_FIRST(&handshakes->waiting), *next; oldest;
         oldest = next) {
        next = TAILQ_NEXT(oldest, order);
        end(handshakes, oldest);
    }
    close(handshakes->epoll);
    free(handshakes);
}
