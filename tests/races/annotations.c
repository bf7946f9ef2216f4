/* Tells ThreadSanitizer what Debian's DPDK does unseen. DPDK's rings and RCU checks are inline, so
 * it sees those; but a buffer pool hands buffers from one thread to the next inside a library. */
#include <sanitizer/tsan_interface.h>
#include <string.h>

#include <rte_eal.h>
#include <rte_mempool.h>

static struct rte_mempool_ops originals[RTE_MEMPOOL_MAX_OPS_IDX];

static int give_back(struct rte_mempool *pool, void *const *buffers, unsigned count)
{
    for (unsigned i = 0; i < count; i++)
        __tsan_release(buffers[i]);
    return originals[pool->ops_index].enqueue(pool, buffers, count);
}

static int take(struct rte_mempool *pool, void **buffers, unsigned count)
{
    int status = originals[pool->ops_index].dequeue(pool, buffers, count);
    for (unsigned i = 0; status == 0 && i < count; i++)
        __tsan_acquire(buffers[i]);
    return status;
}

/* The linker puts this in place of rte_eal_init, which loads the pools' drivers. */
// NOLINTBEGIN(bugprone-reserved-identifier)
__typeof__(rte_eal_init) __real_rte_eal_init, __wrap_rte_eal_init;

int __wrap_rte_eal_init(int count, char **arguments)
{
    int status = __real_rte_eal_init(count, arguments);
    memcpy(originals, rte_mempool_ops_table.ops, sizeof originals);
    for (uint32_t i = 0; i < rte_mempool_ops_table.num_ops; i++) {
        rte_mempool_ops_table.ops[i].enqueue = give_back;
        rte_mempool_ops_table.ops[i].dequeue = take;
    }
    return status;
}

/* They read the ring's ends as volatile, and their callers take the result as an estimate. */
const char *__tsan_default_suppressions(void);

const char *__tsan_default_suppressions(void)
{
    return "race:rte_ring_count\nrace:rte_ring_empty\n";
}
// NOLINTEND(bugprone-reserved-identifier)
