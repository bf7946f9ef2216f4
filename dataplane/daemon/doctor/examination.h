/* The state and helpers shared by the checks of `cairn doctor`. */
#pragma once

#include "dataplane/daemon/doctor/doctor.h"
#include "dataplane/router/resources.h"

struct examination {
    const struct config *config;
    const char *root;
    struct resources resources;
    const char *check;
    json_t *findings;
};

/* Adds a finding to the current check. */
void doctor_find(struct examination *exam, enum doctor_verdict verdict, const char *format, ...)
    PRINTF_LIKE(3);

/* Sets the suggested fix of the last finding. */
void doctor_mend(struct examination *exam, const char *format, ...) PRINTF_LIKE(2);

/* Adds a finding and its fix from an error that the router's start would give. */
void doctor_judge(struct examination *exam, enum doctor_verdict verdict, const struct error *error);

/* Adds a finding for each shortfall (dataplane/dpdk/shortfalls.h) of this topic and port, which may
 * be NO_PORT. Returns how many it added. */
size_t doctor_add_shortfalls(struct examination *exam, enum shortfall_topic topic, int port);

/* Whether a PCI device is an Ethernet NIC. */
bool doctor_is_nic(const struct examination *exam, const char *address);

void examine_memory(struct examination *exam);
void examine_iommu(struct examination *exam);
void examine_drivers(struct examination *exam);
void examine_cores(struct examination *exam);
void examine_permissions(struct examination *exam);
void examine_disk(struct examination *exam);
