/* What the kernel lets this process do: its capabilities, and how much memory it may lock. */
#pragma once

#include <linux/capability.h>

#include "common/base.h"

/* From now on, answers for a program in the same folder as this one, run by the same user. They
 * differ in what setcap has given to each file. */
void privileges_judge_for(const char *program);

/* The file that setcap should be given. */
const char *privileges_program(void);

bool privileges_have(int capability);

/* The same for what root in a user namespace does not get, such as physical addresses. */
bool privileges_have_over_host(int capability);

/* In bytes; UINT64_MAX for no limit. */
uint64_t privileges_lock_limit(void);
