/* How the policy commands print what they have in common. */
#pragma once

#include "cli/remote.h"

remote_print_fn policy_print_diff, policy_print_applied;
