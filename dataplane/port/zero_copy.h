/* Sends stored Data without copying it: a buffer borrows the bytes until the port frees it.
 * One worker's; the buffer may be freed on any thread. A zeroed one is empty. */
#pragma once

#include "dataplane/dpdk/buffers.h"
#include "lookup/store.h"

enum { LOAN_LIMIT = 1024 };

struct loans {
    uint32_t next, swept, out;
    struct loan {
        struct rte_mbuf_ext_shared_info info;
        struct stored *stored; /* NULL when the loan is free */
        bool returned;
    } loans[LOAN_LIMIT];
};

/* A buffer from `pool` that shows the stored packet; NULL when too many are out. */
struct rte_mbuf *loans_lend(struct loans *loans, struct store *store, struct stored *stored,
                            struct rte_mempool *pool);

/* Gives some of the returned packets back to the store. */
void loans_sweep(struct loans *loans, struct store *store);
