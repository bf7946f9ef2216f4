#include "common/rpc/acceptor.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/os/descriptors.h"

enum { ACCEPTS_A_TURN = 16 };

struct acceptor {
    int fd;
    struct event *readable, *rested;
    acceptor_fn *accepted;
    void *context;
};

static void on_rested(int fd, short what, void *context)
{
    event_add(((struct acceptor *)context)->readable, NULL);
}

static void on_readable(int listener, short what, void *context)
{
    struct acceptor *acceptor = context;
    for (int i = 0; i < ACCEPTS_A_TURN; i++) {
        struct sockaddr_storage remote;
        socklen_t size = sizeof remote;
        int fd = accept4(listener, (struct sockaddr *)&remote, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd >= 0) {
            acceptor->accepted(acceptor->context, fd, (struct sockaddr *)&remote, size);
            continue;
        }
        if (descriptors_accept_must_pause(errno)) {
            event_del(acceptor->readable);
            event_add(acceptor->rested, &(struct timeval){.tv_usec = ACCEPT_PAUSE / MICROSECOND});
        }
        return;
    }
}

struct acceptor *acceptor_create(struct event_base *base, int fd, acceptor_fn *accepted,
                                 void *context, struct error *error)
{
    struct acceptor *acceptor = allocated(malloc(sizeof *acceptor), error);
    if (!acceptor) {
        close(fd);
        return NULL;
    }
    *acceptor = (struct acceptor){
        .fd = fd,
        .readable = event_new(base, fd, EV_READ | EV_PERSIST, on_readable, acceptor),
        .rested = evtimer_new(base, on_rested, acceptor),
        .accepted = accepted,
        .context = context};
    if (acceptor->readable && acceptor->rested && event_add(acceptor->readable, NULL) == 0)
        return acceptor;
    acceptor_destroy(acceptor);
    return allocated(NULL, error);
}

void acceptor_destroy(struct acceptor *acceptor)
{
    if (!acceptor)
        return;
    if (acceptor->readable)
        event_free(acceptor->readable);
    if (acceptor->rested)
        event_free(acceptor->rested);
    close(acceptor->fd);
    free(acceptor);
}

struct in6_addr visitor_host(const struct sockaddr *remote)
{
    if (remote->sa_family == AF_INET6)
        return ((const struct sockaddr_in6 *)remote)->sin6_addr;
    uint32_t v4 = ((const struct sockaddr_in *)remote)->sin_addr.s_addr;
    return (struct in6_addr){.s6_addr32 = {0, 0, htonl(0xffff), v4}};
}

size_t visitors_choose_place(const struct visitor *visitors, size_t count)
{
    size_t chosen = 0, most = 0;
    for (size_t i = 0; i < count; i++) {
        if (!visitors[i].arrival)
            return i;
        size_t same = 0;
        for (size_t j = 0; j < count; j++)
            same += IN6_ARE_ADDR_EQUAL(&visitors[i].host, &visitors[j].host);
        if (same > most || (same == most && visitors[i].arrival < visitors[chosen].arrival)) {
            chosen = i;
            most = same;
        }
    }
    return chosen;
}
