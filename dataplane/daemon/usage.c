#include "dataplane/daemon/usage.h"

static const struct field fields[] = {
    {"config", FIELD_PATH, offsetof(struct daemon_options, config), "the configuration",
     .letter = 'c'},
    {"check", FIELD_BOOL, offsetof(struct daemon_options, check), .help = "only validate it"},
    {"json", FIELD_BOOL, offsetof(struct daemon_options, json),
     .help = "print the verdict of --check as JSON"},
    {"version", FIELD_BOOL, offsetof(struct daemon_options, version), .help = "print the version"},
    {0},
};

const struct usage daemon_usage = {
    "cairnd",
    "Runs a caching NDN router until SIGINT or SIGTERM. SIGHUP reloads its file.\n"
    "With no configuration it listens on UDP port 6363 of loopback.",
    fields,
    "cairnd -c configs/edge.yaml",
};
