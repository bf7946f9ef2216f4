/* DPDK's log. Each line goes to ours as it is written, so that a panic loses none. */
#pragma once

#include "common/error.h"

/* Call it before DPDK starts. */
void eal_take_log(void);

/* Adds what DPDK logged since the last call to an error. Always false. */
bool eal_explain(struct error *error);

/* What was logged so far explains no later error. */
void eal_clear_log(void);

/* Whether DPDK has logged that VFIO refused some of its memory. It tells of that in no other way,
 * and hands the memory out, though no NIC can reach it. */
bool eal_log_has_failed_dma(void);
