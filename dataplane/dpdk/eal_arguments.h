/* DPDK's command line: what the user's EAL arguments say, and ours that go before them.
 *
 * DPDK 25.11 refuses an option that comes twice, and every release refuses some pairs. So ours are
 * left out where the user's have the same option, or one that excludes it. */
#pragma once

#include "dataplane/dpdk/eal_plan.h"

enum { EAL_ARGUMENT_LIMIT = 256 };

/* `names` has long options, with spaces between. Returns the value of the first of the arguments
 * that is one of them, in its long or short form: "" for one that takes none, NULL for no match. */
const char *eal_argument(struct list arguments, const char *names);

/* The core on which the arguments put DPDK's main thread, or -1 if they choose none. */
int eal_arguments_main_core(struct list arguments);

/* Fails where they contradict the other options. */
bool eal_arguments_check(const struct eal_options *options, struct error *error);

/* The option among them that DPDK takes only with hugepages, or NULL. */
const char *eal_arguments_need_hugepages(struct list arguments);

struct eal_command_line {
    char *words[EAL_ARGUMENT_LIMIT + 1]; /* they point into this struct and the options */
    int count;
    char core[32], megabytes[32];
};

void eal_command_line(const struct eal_options *options, const struct eal_plan *plan,
                      struct eal_command_line *line);
