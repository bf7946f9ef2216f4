/* Has DPDK open a virtual device. */
#pragma once

#include "dataplane/dpdk/device.h"

/* What DPDK logged on the last attempt is left for eal_explain. */
void virtual_device_open(const struct device *device);
