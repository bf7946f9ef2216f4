/* Puts what an engine sends into buffers, behind the headers of its face. */
#pragma once

#include "dataplane/io/output.h"

/* The `send` of an engine's driver, whose context is a struct output. */
void framing_send(void *context, const struct outgoing *outgoing);
