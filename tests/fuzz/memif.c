/* What a memif client can say on its socket, and write in its memory. */
#include <dirent.h>
#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#include "dataplane/socket/stream_socket.h"
#include "tests/fuzz/live_router.h"
#include "tests/fuzz/target.h"

/* Each ring has room for eight slots. */
enum { RING_IN = 0, RING_OUT = 256, REGION_SIZE = 12000 };

static struct memif_server *server;

static void destroy(void)
{
    memif_server_destroy(server);
}

static void start(void)
{
    struct address address = {ADDRESS_MEMIF, .path = "memif"};
    struct error error;
    live_router();
    if (server)
        return;
    if (!(server = memif_server_create(&address, &error)))
        fuzz_broken(__FILE__, __LINE__, error.text);
    atexit(destroy);
}

/* Sends back a burst of what the client has sent, and returns whether any of it went. */
static bool echo(struct memif_session *session)
{
    struct rte_mempool *pool = live_plane()->large;
    struct rte_mbuf *frames[8];
    uint64_t errors = 0;
    unsigned in_use = rte_mempool_in_use_count(pool);
    uint16_t count = memif_session_receive(session, pool, frames, COUNT_OF(frames), &errors);
    for (uint16_t i = 0; i < count; i++)
        promise(frames[i]->data_len <= FRAME_SIZE_LIMIT);
    uint16_t sent = memif_session_send(session, frames, count, &errors);
    rte_pktmbuf_free_bulk(frames + sent, count - sent);
    promise(rte_mempool_in_use_count(pool) == in_use);
    memif_session_remind(session);
    return sent > errors;
}

static size_t count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    size_t count = 0;
    promise(folder);
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

static int create_region(int seals)
{
    int fd = memfd_create("region", MFD_ALLOW_SEALING);
    uint32_t cookie = MEMIF_COOKIE;
    promise(ftruncate(fd, REGION_SIZE) == 0 && fcntl(fd, F_ADD_SEALS, seals) == 0);
    promise(pwrite(fd, &cookie, sizeof cookie, RING_IN) > 0 &&
            pwrite(fd, &cookie, sizeof cookie, RING_OUT) > 0);
    return fd;
}

/* Steps: a byte that chooses a descriptor, and a message, which zeros fill unless that byte is over
 * 127. When the client has left, all that it passed must be closed. */
FUZZ_TARGET(memif_messages)
{
    start();
    size_t descriptors = count_descriptors();
    int client = stream_socket_connect(&server->address);
    const int fds[] = {-1, create_region(F_SEAL_SHRINK), eventfd(0, 0), create_region(0), client};
    promise(client >= 0);
    for (struct cursor script = cursor_over(bytes, size); cursor_left(script);) {
        uint64_t step = fuzz_number(&script, 1);
        struct cursor piece = fuzz_piece(&script);
        struct memif_message message = {0};
        memcpy(&message, piece.at, MIN(cursor_left(piece), sizeof message));
        if (step > INT8_MAX)
            send(client, piece.at, cursor_left(piece), MSG_NOSIGNAL);
        else
            memif_send(client, &message, fds[step % COUNT_OF(fds)]);
    }
    shutdown(client, SHUT_WR);
    bool connected = memif_server_tend(server);
    if (connected) {
        memif_server_switch(server, NULL);
        echo(server->session);
        promise(!memif_server_tend(server));
        memif_server_switch(server, NULL);
    }
    for (size_t i = 1; i < COUNT_OF(fds); i++)
        close(fds[i]);
    promise(count_descriptors() == descriptors);
    return connected;
}

/* Steps: two bytes of a place in the region, and a piece to write there. The region lies where ASan
 * guards it. */
FUZZ_TARGET(memif_rings)
{
    start();
    void *region;
    promise(posix_memalign(&region, CACHE_LINE, REGION_SIZE) == 0);
    uint8_t *memory = memset(region, 0, REGION_SIZE);
    struct memif_session session = {.regions = {{memory, REGION_SIZE}},
                                    .region_count = 1,
                                    .signaller = server->signaller,
                                    .in = {(void *)(memory + RING_IN), .mask = 7},
                                    .out = {(void *)(memory + RING_OUT), eventfd(0, 0), .mask = 7}};
    bool echoed = false;
    for (struct cursor script = cursor_over(bytes, size); cursor_left(script);) {
        size_t at = fuzz_number(&script, 2) % REGION_SIZE;
        struct cursor piece = fuzz_piece(&script);
        memcpy(memory + at, piece.at, MIN(cursor_left(piece), REGION_SIZE - at));
        echoed |= echo(&session);
    }
    close(session.out.event);
    free(region);
    return echoed;
}
