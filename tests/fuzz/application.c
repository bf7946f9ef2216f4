/* What a local application can send on a stream. Once it has hung up, its face and all the buffers
 * that it caused must be free again. */
#include <event2/event.h>

#include "common/rpc/management.h"
#include "dataplane/mgmt/nfd/nfd.h"
#include "ndn/encode.h"
#include "tests/fuzz/live_router.h"
#include "tests/fuzz/target.h"

static int dial(void)
{
    live_router();
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    promise(fd >= 0 && socket_file_connect(fd, LIVE_ROUTER_SOCKET) == 0);
    return fd;
}

static void say(int fd, struct cursor bytes)
{
    send(fd, bytes.at, cursor_left(bytes), MSG_NOSIGNAL);
    live_router_turn();
}

/* Returns whether anything came, which must be whole packets. */
static bool hang_up(int fd)
{
    static uint8_t heard[1 << 16];
    ssize_t size = recv(fd, heard, sizeof heard, 0);
    struct cursor rest = cursor_over(heard, size == sizeof heard ? 0 : (size_t)MAX(size, 0));
    for (struct tlv packet; cursor_left(rest);)
        promise(cursor_read(&rest, &packet));
    close(fd);
    live_router_turn();
    return size > 0;
}

/* The input is the pieces that the stream comes in. */
FUZZ_TARGET(stream)
{
    const struct plane *plane = live_plane();
    uint32_t faces = plane->tables.faces.count, buffers = rte_mempool_in_use_count(plane->large);
    int fd = dial();
    for (struct cursor script = cursor_over(bytes, size); cursor_left(script);)
        say(fd, fuzz_piece(&script));
    bool answered = hang_up(fd);
    promise(plane->tables.faces.count == faces &&
            rte_mempool_in_use_count(plane->large) == buffers);
    return answered;
}

/* `path` is the module and the verb, with a slash between. */
static void command(int fd, struct cursor path, struct cursor parameters)
{
    static uint32_t nonce;
    uint8_t name[PACKET_SIZE_LIMIT], wire[PACKET_SIZE_LIMIT];
    if (cursor_left(path) + cursor_left(parameters) > sizeof name - 64)
        return;
    uint8_t *end =
        tlv_write(tlv_write(name, COMPONENT_GENERIC, "localhost", 9), COMPONENT_GENERIC, "nfd", 3);
    const uint8_t *slash = memchr(path.at, '/', cursor_left(path));
    if (slash) {
        end = tlv_write(end, COMPONENT_GENERIC, path.at, (size_t)(slash - path.at));
        path.at = slash + 1;
    }
    end = tlv_write(end, COMPONENT_GENERIC, path.at, cursor_left(path));
    end = mempcpy(end, parameters.at, cursor_left(parameters));
    struct interest_parts parts = {
        {name, (size_t)(end - name)}, SELECT_PREFIX | SELECT_FRESH, .nonce = ++nonce};
    say(fd, cursor_over(wire, encode_interest(wire, &parts)));
}

/* NFD's management: pairs of a path and the name's further components. */
FUZZ_TARGET(nfd)
{
    struct router *router = live_router();
    struct error error;
    struct event_base *base = event_base_new();
    struct nfd *nfd = base ? nfd_create(router, base, &error) : NULL;
    promise(nfd);
    int fd = dial();
    for (struct cursor script = cursor_over(bytes, size); cursor_left(script);) {
        struct cursor path = fuzz_piece(&script);
        command(fd, path, fuzz_piece(&script));
        router_take_reports(router);
        while (nfd_serve(nfd))
            continue;
        live_router_turn();
    }
    bool answered = hang_up(fd);
    nfd_destroy(nfd);
    event_base_free(base);
    live_router_tidy();
    return answered;
}
