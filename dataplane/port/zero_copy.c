#include "dataplane/port/zero_copy.h"

enum { SWEEP_STEP = 16 };

static void on_freed(void *bytes, void *loan)
{
    PUBLISH(((struct loan *)loan)->returned, true);
}

static void settle(struct loans *loans, struct loan *loan, struct store *store)
{
    if (!loan->stored || !READ_PUBLISHED(loan->returned))
        return;
    store_return(store, loan->stored);
    loan->stored = NULL;
    loans->out--;
}

struct rte_mbuf *loans_lend(struct loans *loans, struct store *store, struct stored *stored,
                            struct rte_mempool *pool)
{
    struct loan *loan = &loans->loans[loans->next++ % LOAN_LIMIT];
    settle(loans, loan, store);
    struct rte_mbuf *buffer = loan->stored ? NULL : rte_pktmbuf_alloc(pool);
    if (!buffer)
        return NULL;
    *loan = (struct loan){.info = {.free_cb = on_freed, .fcb_opaque = loan}, .stored = stored};
    rte_mbuf_ext_refcnt_set(&loan->info, 1);
    loans->out++;
    store_lend(stored);
    /* Devices see virtual addresses wherever loans are used. */
    rte_pktmbuf_attach_extbuf(buffer, stored->wire, (uintptr_t)stored->wire, stored->size,
                              &loan->info);
    buffer_set_size(buffer, stored->size);
    return buffer;
}

void loans_sweep(struct loans *loans, struct store *store)
{
    for (int step = 0; loans->out && step < SWEEP_STEP; step++)
        settle(loans, &loans->loans[loans->swept++ % LOAN_LIMIT], store);
}
