/* Opens virtual devices, and works round what their drivers hide. For the control thread. */
#pragma once

#include "dataplane/dpdk/device.h"

/* What DPDK logged on the last attempt is left for eal_explain. */
void virtual_device_open(const struct device *device);

/* The drivers of af_packet, af_xdp and tap have no call that gives their descriptors. They leave
 * FD_CLOEXEC off, which nothing else here does, and descriptors are given out lowest first.
 *
 * So this finds the lowest descriptor without that flag which `matches`, sets the flag so that no
 * later port finds it, and lends it. Returns -1 if there is none from `first` on. */
int virtual_device_claim_descriptor(int first, bool (*matches)(int fd, const void *context),
                                    const void *context);
