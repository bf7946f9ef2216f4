/* The process's file descriptors, and who may have which. Any thread may call.
 *
 * The kernel gives out the lowest number that is free. So a client that may keep only a number
 * below some ceiling can never take those above it, and nothing needs to be counted. */
#pragma once

#include "common/base.h"

/* Raises the soft limit to the hard one. */
void descriptors_raise_limit(void);
uint32_t descriptors_limit(void);

/* The ceiling for clients. Above it is the reserve: 512 descriptors, or half of a smaller limit,
 * for management, metrics and files. */
uint32_t descriptors_for_clients(void);

/* Whether a socket that the router opens for the sake of its clients may keep this descriptor. It
 * may reach a sixteenth into the reserve. */
bool descriptors_can_spare(int fd);

/* After accept failed with the errno `cause`: whether the connection still waits, for lack of
 * descriptors or memory. The listener must then rest for ACCEPT_PAUSE, or it would spin. Such
 * failures are counted, and logged once a minute. */
#define ACCEPT_PAUSE (100 * MILLISECOND)
bool descriptors_accept_must_pause(int cause);
uint64_t descriptors_accept_pauses(void);
