#include "cli/remote.h"
#include "control/client/status_screen.h"

static const struct field fields[] = {REMOTE_FLAGS, {0}};

const struct command status_command = {{"cairn status",
                                        "Shows a router's traffic, cache and drops.", fields,
                                        "cairn status --socket ./cairn.sock"},
                                       .operation = "status",
                                       .print = status_print};
