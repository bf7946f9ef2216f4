#include "dataplane/worker/zero_copy.h"

enum { SWEEP_STEP = 16 };

static void on_freed(void *bytes, void *attached)
{
    PUBLISH(((struct attached_buffer *)attached)->returned, true);
}

static void settle(struct zero_copy *zero_copy, struct attached_buffer *attached,
                   struct store *store)
{
    if (!attached->stored || !READ_PUBLISHED(attached->returned))
        return;
    store_return(store, attached->stored);
    attached->stored = NULL;
    zero_copy->out--;
}

struct rte_mbuf *zero_copy_attach(struct zero_copy *zero_copy, struct store *store,
                                  struct stored *stored, struct rte_mempool *pool)
{
    struct attached_buffer *attached = &zero_copy->buffers[zero_copy->next++ % ZERO_COPY_LIMIT];
    settle(zero_copy, attached, store);
    struct rte_mbuf *buffer = attached->stored ? NULL : rte_pktmbuf_alloc(pool);
    if (!buffer)
        return NULL;
    *attached = (struct attached_buffer){.info = {.free_cb = on_freed, .fcb_opaque = attached},
                                         .stored = stored};
    rte_mbuf_ext_refcnt_set(&attached->info, 1);
    zero_copy->out++;
    store_lend(stored);
    /* Devices see virtual addresses wherever this is used. */
    rte_pktmbuf_attach_extbuf(buffer, stored->wire, (uintptr_t)stored->wire, stored->size,
                              &attached->info);
    buffer_set_size(buffer, stored->size);
    return buffer;
}

void zero_copy_sweep(struct zero_copy *zero_copy, struct store *store)
{
    for (int step = 0; zero_copy->out && step < SWEEP_STEP; step++)
        settle(zero_copy, &zero_copy->buffers[zero_copy->swept++ % ZERO_COPY_LIMIT], store);
}
