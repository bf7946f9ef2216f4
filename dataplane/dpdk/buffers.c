#include "dataplane/dpdk/buffers.h"

#include <errno.h>
#include <unistd.h>

#include <rte_errno.h>
#include <rte_mbuf_pool_ops.h>
#include <rte_memzone.h>

#include "common/text/units.h"
#include "dataplane/dpdk/eal.h"

#define PAGE_BYTES (4 * KIB)

uint64_t buffers_memory(uint32_t count, uint16_t room)
{
    /* The pool's header and padding, and its ring, and the ends of pages. */
    uint64_t each = sizeof(struct rte_mbuf) + RTE_PKTMBUF_HEADROOM + room + 5 * CACHE_LINE;
    return count * (each + each / 16 + 16) + 4 * MIB;
}

static void release_chunk(struct rte_mempool_memhdr *chunk, void *context)
{
    eal_buffer_memory()->release(eal_buffer_memory(), chunk->addr, chunk->len);
}

static int populate(struct rte_mempool *pool, size_t size)
{
    const struct memory_source *memory = eal_buffer_memory();
    char *chunk = memory->reserve(memory, size);
    if (!chunk)
        return -ENOMEM;
    int status =
        rte_mempool_populate_iova(pool, chunk, (uintptr_t)chunk, size, release_chunk, NULL);
    if (status <= 0)
        memory->release(memory, chunk, size);
    return status > 0 ? 0 : -ENOMEM;
}

static int populate_packed(struct rte_mempool *pool)
{
    return populate(pool,
                    (pool->size + 1UL) * (pool->header_size + pool->elt_size + pool->trailer_size));
}

static void release_zone(struct rte_mempool_memhdr *chunk, void *zone)
{
    rte_memzone_free(zone);
}

/* af_xdp shows the kernel `count` buffers' worth of memory from the first one on, and frames in any
 * buffer beyond that vanish uncounted. Nor may a buffer cross a page where the NIC fills it. */
static int populate_pages(struct rte_mempool *pool)
{
    size_t size = pool->size * PAGE_BYTES;
    if (eal_buffer_memory())
        return populate(pool, size);
    const struct rte_memzone *zone =
        rte_memzone_reserve_aligned(pool->name, size, SOCKET_ID_ANY, 0, (unsigned)getpagesize());
    if (!zone)
        return -rte_errno;
    int status = rte_mempool_populate_virt(pool, zone->addr, size, zone->hugepage_sz, release_zone,
                                           (void *)zone);
    if (status <= 0)
        rte_memzone_free(zone);
    return status == (int)pool->size ? 0 : -ENOMEM;
}

/* As rte_pktmbuf_pool_create, but packed: that leaves a gap at the end of every page. */
static struct rte_mempool *create_packed(const char *name, uint32_t count, uint32_t cache,
                                         uint16_t size, bool pages)
{
    struct rte_pktmbuf_pool_private settings = {.mbuf_data_room_size = size};
    struct rte_mempool *pool = rte_mempool_create_empty(
        name, count, sizeof(struct rte_mbuf) + size, cache, sizeof settings, SOCKET_ID_ANY,
        pages ? RTE_MEMPOOL_F_NO_SPREAD : RTE_MEMPOOL_F_NO_IOVA_CONTIG);
    if (!pool)
        return NULL;
    int status = rte_mempool_set_ops_byname(pool, rte_mbuf_best_mempool_ops(), NULL);
    rte_pktmbuf_pool_init(pool, &settings);
    if (status != 0 || (status = (pages ? populate_pages : populate_packed)(pool)) != 0) {
        rte_mempool_free(pool);
        rte_errno = -status;
        return NULL;
    }
    rte_mempool_obj_iter(pool, rte_pktmbuf_init, NULL);
    return pool;
}

struct rte_mempool *buffers_create(const char *name, uint32_t count, uint16_t room, int numa_node,
                                   struct error *error)
{
    uint32_t cache = MIN(BUFFER_CACHE, count / 8);
    uint16_t size = RTE_PKTMBUF_HEADROOM + room;
    struct rte_mempool *pool =
        room == BUFFER_PAGE || eal_buffer_memory()
            ? create_packed(name, count, cache, size, room == BUFFER_PAGE)
            : rte_pktmbuf_pool_create(name, count, cache, 0, size, numa_node);
    if (pool)
        return pool;
    error_set(error, ERROR_SYSTEM, "memory: no room for %s packet buffers (%s): %s. Lower `mbufs`",
              format_count(count).text, format_size(buffers_memory(count, room)).text,
              rte_strerror(rte_errno));
    if (eal_has_hugepages())
        error_append(error, ", or ask `cairn doctor` whether enough hugepages are still free");
    eal_explain(error);
    return NULL;
}
