/* Signals an eventfd that another process shares, and never waits.
 *
 * A write could wait for ever: the other can fill the count, and clear O_NONBLOCK for both. So the
 * kernel is asked to signal the eventfd when an asynchronous request ends, which it does at once.
 */
#pragma once

#include <linux/aio_abi.h>

#include "common/error.h"

struct signaller {
    aio_context_t context; /* 0 while it is closed */
};

bool signaller_open(struct signaller *signaller, struct error *error);
void signaller_close(struct signaller signaller);

/* Any thread may call. A descriptor of another kind is left alone. */
void signaller_send(struct signaller signaller, int event);
