/* Puts what an engine sends into buffers, behind the headers of its face. */
#pragma once

#include "dataplane/worker/output.h"

/* The `send` of an engine's driver, whose context is a struct output. */
void framing_send(void *context, const struct outgoing *outgoing);

/* The same for the backlog, whose packets have waited already. */
void framing_send_now(struct output *output, const struct outgoing *outgoing);

/* About how many frames a packet takes on its face. */
uint32_t framing_count_frames(const struct face *face, const struct outgoing *outgoing);
