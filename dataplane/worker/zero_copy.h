/* Sends stored Data without copying it: a buffer borrows the bytes until the port frees it.
 * One worker's; the buffer may be freed on any thread. A zeroed one is empty. */
#pragma once

#include "dataplane/dpdk/buffers.h"
#include "lookup/store.h"

enum {
    ZERO_COPY_LIMIT = 1024, /* buffers that are out at once */
    ZERO_COPY_FROM = 2048,  /* bytes; below this, copying is cheaper than a second buffer */
    /* Copied all the same: ice and iavf call a first buffer of under 17 bytes invalid. */
    ZERO_COPY_AFTER = 16,
};

struct zero_copy {
    uint32_t next, swept, out;
    struct attached_buffer {
        struct rte_mbuf_ext_shared_info info;
        struct stored *stored; /* NULL while the place is free */
        bool returned;
    } buffers[ZERO_COPY_LIMIT];
};

/* A buffer from `pool` that shows the stored packet; NULL when too many are out. */
struct rte_mbuf *zero_copy_attach(struct zero_copy *zero_copy, struct store *store,
                                  struct stored *stored, struct rte_mempool *pool);

/* Gives some of the returned packets back to the store. */
void zero_copy_sweep(struct zero_copy *zero_copy, struct store *store);
