/* What DPDK's drivers leave undone for a port that sits on a kernel interface. For the control
 * thread. A zeroed one is no interface, and every call on it does nothing. */
#pragma once

#include "dataplane/dpdk/device.h"
#include "dataplane/dpdk/ethernet.h"

enum { INTERFACE_RING_LIMIT = 64 };

struct interface {
    int index;
    int own;              /* our packet socket, which receives nothing; open while `index` is set */
    bool was_promiscuous; /* by its owner's wish */
    struct rte_ether_addr mac;                   /* when it was opened */
    int ring_count, rings[INTERFACE_RING_LIMIT]; /* af_packet's sockets, borrowed */
    uint64_t missed;                             /* frames that found those rings full */
};

/* Call the first before DPDK opens the device, and the second straight after. */
bool interface_open(struct interface *interface, const char *name, struct error *error);
void interface_find_rings(struct interface *interface, int queues);
void interface_close(struct interface *interface);

/* Whether `name` is still the interface that was opened, with the same address. One that was made
 * again is not, even under the same index. */
bool interface_is_unchanged(const struct interface *interface, const char *name);

/* Lets frames for any address in, or only those for any group. The kernel undoes it when the
 * interface is closed, however the process ends. */
bool interface_admit(const struct interface *interface, bool only_groups);

/* Updates `missed`, and mends what a link's loss does to af_packet. `came_up` may be set only while
 * no worker sends on the port. */
void interface_tend(struct interface *interface, bool came_up);

/* The tap driver makes its own interface. The first borrows a descriptor of a started one, or
 * returns -1. By that the second tells whether it was deleted, and not just renamed or moved. */
int interface_find_tap(int index);
bool interface_tap_is_gone(int tap);
