/* The one face of a memif port. Its packets go through the port's queue, with no header. */
#pragma once

#include "dataplane/face/transport.h"

extern const struct transport memif_transport;
