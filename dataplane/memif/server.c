#include "dataplane/memif/server.h"

#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/descriptors.h"
#include "dataplane/dpdk/device.h"
#include "dataplane/socket/stream_socket.h"
#include "ndn/link.h"

#define HANDSHAKE_LASTS (10 * SECOND)
#define LOG_INTERVAL (10 * SECOND) /* of refusals, which each client is told of anyway */
#define WAIT_IN_ONE_CALL (5 * MILLISECOND)

enum { USUAL_ROOM = 2048 };

struct memif_server *memif_server_create(const struct address *address, struct error *error)
{
    struct memif_server *server = allocated(aligned_alloc(CACHE_LINE, sizeof *server), error);
    if (!server)
        return NULL;
    *server = (struct memif_server){
        .events = epoll_create1(EPOLL_CLOEXEC), .address = *address, .listener = -1, .client = -1};
    if (server->events < 0)
        error_set(error, ERROR_SYSTEM, "cannot make an epoll: %s", strerror(errno));
    else if (signaller_open(&server->signaller, error) &&
             (server->listener = stream_socket_listen(&server->address, error)) >= 0)
        return server;
    memif_server_destroy(server);
    return NULL;
}

static void dismiss(int client, const char *reason)
{
    struct memif_message message = {.type = MEMIF_DISCONNECT};
    snprintf(message.disconnect.reason, sizeof message.disconnect.reason, "%s", reason);
    memif_send(client, &message, -1);
    close(client);
}

static void hang_up(struct memif_server *server, const char *reason)
{
    dismiss(server->client, reason);
    memif_session_free(NULL, server->coming);
    server->coming = NULL;
    server->client = -1;
    server->introduced = server->ready = false;
}

void memif_server_destroy(struct memif_server *server)
{
    if (!server)
        return;
    if (server->client >= 0)
        hang_up(server, "the router is stopping");
    memif_session_free(NULL, server->session);
    if (server->listener >= 0) {
        unlink(server->address.path);
        close(server->listener);
    }
    if (server->events >= 0)
        close(server->events);
    signaller_close(server->signaller);
    free(server);
}

static const char *finish(struct memif_server *server)
{
    const struct memif_session *session = server->coming;
    struct epoll_event event = {.events = EPOLLIN | EPOLLET};
    if (!session->in.ring || !session->out.ring)
        return "a ring is missing";
    if (epoll_ctl(server->events, EPOLL_CTL_ADD, session->in.event, &event) != 0)
        return "a ring needs an eventfd";
    /* Only now: later a slot's size may be that of the packet in it. */
    uint32_t room = READ_ONCE(session->out.ring->slots[0].size);
    server->room = (uint16_t)(room ? MIN(MAX(room, LINK_MTU_LEAST), PORT_MTU_LIMIT) : USUAL_ROOM);
    server->ready = true;
    return NULL;
}

/* Returns why to refuse the client, or NULL. Any interface id will do, since there is one. */
static const char *take_step(struct memif_server *server, const struct memif_message *message,
                             int fd)
{
    const char *refusal = NULL;
    if (server->ready || server->introduced == (message->type == MEMIF_INIT))
        return "a message is out of turn";
    if (message->type == MEMIF_CONNECT)
        return finish(server);
    if (message->type == MEMIF_INIT)
        refusal = message->init.version == MEMIF_VERSION ? NULL : "the version must be 2.0";
    else if (message->type == MEMIF_ADD_REGION)
        refusal = memif_session_add_region(server->coming, message, fd);
    else if (message->type == MEMIF_ADD_RING)
        refusal = memif_session_add_ring(server->coming, message, fd);
    else
        refusal = "a message is unknown";
    server->introduced = true;
    if (!refusal)
        memif_send(server->client, &(struct memif_message){.type = MEMIF_ACK}, -1);
    return refusal;
}

/* Returns whether to listen on. */
static bool listen_to_client(struct memif_server *server, uint64_t deadline)
{
    struct memif_message message;
    int fd;
    enum memif_news news = memif_receive(server->client, &message, &fd, deadline);
    const char *refusal = NULL;
    if (news == MEMIF_GONE || (news == MEMIF_SPOKE && message.type == MEMIF_DISCONNECT))
        hang_up(server, "goodbye");
    else if (news == MEMIF_SPOKE)
        refusal = take_step(server, &message, fd);
    else if (!server->ready && clock_now() > server->deadline)
        refusal = "the handshake took too long";
    if (fd >= 0)
        close(fd);
    if (refusal && clock_now() >= server->quiet_until) {
        server->quiet_until = clock_now() + LOG_INTERVAL;
        log_note("%s: refused a client: %s", address_format(&server->address).text, refusal);
    }
    if (refusal)
        hang_up(server, refusal);
    return news == MEMIF_SPOKE && server->client >= 0 && !server->ready;
}

static void admit(struct memif_server *server, int client)
{
    static const struct memif_message hello = {
        MEMIF_HELLO, .hello = {"cairn", MEMIF_VERSION, MEMIF_VERSION, MEMIF_REGION_LIMIT - 1, 0, 0,
                               MEMIF_RING_ORDER_LIMIT}};
    if (server->client >= 0) {
        dismiss(client, "another application has this port");
    } else if (!(server->coming = calloc(1, sizeof *server->coming))) {
        dismiss(client, "out of memory");
    } else {
        server->client = client;
        server->coming->signaller = server->signaller;
        server->deadline = clock_now() + HANDSHAKE_LASTS;
        memif_send(client, &hello, -1);
    }
}

bool memif_server_tend(struct memif_server *server)
{
    /* In this order, so that an application that starts again is not taken for a second one. */
    bool knocked = poll(&(struct pollfd){server->listener, POLLIN, 0}, 1, 0) > 0;
    if (server->ready) {
        listen_to_client(server, 0);
        if (!server->ready)
            return false;
        memif_session_remind(server->session);
    }
    int client = knocked ? accept4(server->listener, NULL, NULL, SOCK_CLOEXEC) : -1;
    if (client >= 0)
        admit(server, client);
    else if (knocked) /* it rests until the next tick in any case */
        descriptors_accept_must_pause(errno);
    uint64_t deadline = clock_now() + WAIT_IN_ONE_CALL;
    while (server->client >= 0 && !server->ready && listen_to_client(server, deadline))
        ;
    return server->ready;
}

void memif_server_switch(struct memif_server *server, struct retired *retired)
{
    struct memif_session *old = server->session;
    if (server->ready)
        WRITE_ONCE(server->coming->in.ring->flags, MEMIF_POLLED);
    PUBLISH(server->session, server->coming);
    server->coming = NULL;
    if (server->ready)
        memif_send(server->client, &(struct memif_message){MEMIF_CONNECTED, .name = "cairn"}, -1);
    if (!old)
        return;
    epoll_ctl(server->events, EPOLL_CTL_DEL, old->in.event, NULL);
    /* Without memory for that the session is never freed, since a worker may still be in it. */
    if (retired_reserve(retired, 1))
        retired_add(retired, memif_session_free, NULL, old);
}

void memif_server_doze(struct memif_server *server, bool dozing)
{
    struct memif_session *session = READ_PUBLISHED(server->session);
    if (dozing)
        epoll_wait(server->events, &(struct epoll_event){0}, 1, 0); /* forgets earlier signals */
    if (session && dozing)
        memif_session_remind(session);
    if (session)
        WRITE_ONCE(session->in.ring->flags, dozing ? 0 : MEMIF_POLLED);
}

bool memif_server_is_crowded(const struct memif_server *server)
{
    const struct memif_session *session = READ_PUBLISHED(server->session);
    return session && server->frames_out &&
           (uint16_t)(READ_ONCE(session->out.ring->head) - session->out.tail) <=
               session->out.mask / 2;
}
