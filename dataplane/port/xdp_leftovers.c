#include "dataplane/port/xdp_leftovers.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <rte_malloc.h>

#include "dataplane/dpdk/virtual_device.h"

/* In a buffer's `port`, until it is next allocated. */
enum { GIVEN_TO_DRIVER = RTE_MBUF_PORT_INVALID - 1 };

/* The driver copies a frame of another pool, and frees it at once. */
static uint16_t mark_frames(uint16_t port, uint16_t queue, struct rte_mbuf **frames, uint16_t count,
                            void *pool)
{
    for (uint16_t i = 0; i < count; i++)
        if (frames[i]->pool == pool)
            frames[i]->port = GIVEN_TO_DRIVER;
    return count;
}

static bool is_xdp_socket(int fd, const void *unused)
{
    int family = 0;
    socklen_t size = sizeof family;
    return getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &size) == 0 && family == AF_XDP;
}

void xdp_leftovers_watch(struct xdp_leftovers *leftovers, uint16_t port, uint16_t queues,
                         struct rte_mempool *pool)
{
    queues = MIN(queues, XDP_QUEUE_LIMIT);
    *leftovers = (struct xdp_leftovers){.callback_count = queues};
    for (uint16_t queue = 0; queue < queues; queue++)
        leftovers->callbacks[queue] = rte_eth_add_tx_callback(port, queue, mark_frames, pool);
    for (int fd = 0; leftovers->socket_count < queues;) {
        struct stat status;
        fd = virtual_device_claim_descriptor(fd, is_xdp_socket, NULL);
        if (fd < 0 || fstat(fd, &status) != 0)
            return;
        leftovers->sockets[leftovers->socket_count].fd = fd;
        leftovers->sockets[leftovers->socket_count++].inode = status.st_ino;
    }
}

void xdp_leftovers_close(struct xdp_leftovers *leftovers, uint16_t port)
{
    for (uint16_t queue = 0; queue < leftovers->callback_count; queue++)
        if (rte_eth_remove_tx_callback(port, queue, leftovers->callbacks[queue]) == 0)
            rte_free((void *)leftovers->callbacks[queue]);
    rte_eth_dev_close(port);
    /* Another release of the driver may have closed them, and their numbers be in use again. */
    for (uint16_t i = 0; i < leftovers->socket_count; i++) {
        struct stat status;
        int fd = leftovers->sockets[i].fd;
        if (is_xdp_socket(fd, NULL) && fstat(fd, &status) == 0 &&
            status.st_ino == leftovers->sockets[i].inode)
            close(fd);
    }
    *leftovers = (struct xdp_leftovers){0};
}

/* The driver's own are still empty: it sets a size only when it hands a frame over. */
static bool is_with_driver(const struct rte_mbuf *buffer)
{
    return !buffer->data_len || buffer->port == GIVEN_TO_DRIVER;
}

static void mark_as_free(struct rte_mbuf *buffer)
{
    buffer->data_len = 1;
    buffer->port = RTE_MBUF_PORT_INVALID;
}

static void free_if_with_driver(struct rte_mempool *pool, void *context, void *buffer,
                                unsigned number)
{
    if (is_with_driver(buffer))
        rte_pktmbuf_free(buffer);
}

/* Free buffers can look like the driver's, so they are marked first. Those in the threads' caches
 * come before the pool's own, since that is the way they may move meanwhile. */
void xdp_leftovers_free_buffers(struct rte_mempool *pool)
{
    void **taken = calloc(pool->size, sizeof *taken);
    if (!taken)
        return;
    for (unsigned core = 0; core < RTE_MAX_LCORE; core++) {
        struct rte_mempool_cache *cache = rte_mempool_default_cache(pool, core);
        uint32_t count = cache ? READ_PUBLISHED(cache->len) : 0;
        for (uint32_t i = 0; i < count; i++)
            if (READ_ONCE(cache->objs[i]))
                mark_as_free(READ_ONCE(cache->objs[i]));
    }
    unsigned count = 0;
    while (count < pool->size && rte_mempool_generic_get(pool, &taken[count], 1, NULL) == 0)
        mark_as_free(taken[count++]);
    rte_mempool_generic_put(pool, taken, count, NULL);
    free(taken);
    rte_mempool_obj_iter(pool, free_if_with_driver, NULL);
}
