/* Has the router fetch a segmented object (ndn/segments.h) into its cache, a page at a time. The
 * router is itself the consumer, on a face that lasts for one page, and caches the Data whatever
 * its strategy says. For a job of the cache (cache.h). */
#pragma once

#include "dataplane/router/router.h"
#include "ndn/segments.h"

struct prefetch {
    /* Before the first page, a prefix; afterwards, the object that was found under it. */
    struct name_buffer name;
    uint64_t next;     /* the segment that the page starts with; 0 for the first page */
    uint64_t segments; /* 0 while it is not known */

    /* From the page. */
    bool is_over;
    bool lacks_end;          /* it ended at a segment that never came, since none named the last */
    uint64_t packets, bytes; /* fetched, or found in memory */
    uint64_t skipped;        /* on the disk already */
};

/* The first page refuses an object that does not fit the cache, its pin or its quota. */
bool router_prefetch(struct router *router, struct prefetch *prefetch, struct error *error);
