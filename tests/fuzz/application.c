/* What a local application can send on a stream. Once it has hung up, its face and all the buffers
 * that it caused must be free again. */
#include "common/management.h"
#include "tests/fuzz/live_router.h"
#include "tests/fuzz/target.h"

static int dial(void)
{
    live_router();
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    promise(fd >= 0 && management_connect(fd, LIVE_ROUTER_SOCKET) == 0);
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
    const struct plane *plane = &live_router()->plane;
    uint32_t faces = plane->tables.face_count, buffers = rte_mempool_in_use_count(plane->large);
    int fd = dial();
    for (struct cursor script = cursor_over(bytes, size); cursor_left(script);)
        say(fd, fuzz_piece(&script));
    bool answered = hang_up(fd);
    promise(plane->tables.face_count == faces && rte_mempool_in_use_count(plane->large) == buffers);
    return answered;
}
