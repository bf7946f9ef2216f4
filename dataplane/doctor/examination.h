/* What the doctor's checks share. */
#pragma once

#include "dataplane/doctor/doctor.h"
#include "dataplane/router.h"

struct examination {
    const struct config *config;
    const char *root;
    struct device devices[PORT_LIMIT]; /* of the configuration's ports */
    bool has_pci;
    bool running; /* a router has the configuration's socket, and so its hugepages */
    const char *check;
    json_t *findings;
};

/* Adds a finding to the current check. */
void doctor_find(struct examination *exam, enum verdict verdict, const char *format, ...)
    PRINTF_LIKE(3);

/* Gives the last finding its mend. */
void doctor_mend(struct examination *exam, const char *format, ...) PRINTF_LIKE(2);

/* Adds a problem from an error that the router's start would give. */
void doctor_refuse(struct examination *exam, const struct error *error);

struct first_line {
    char text[1024];
};

/* Of a file under the root, without its end; "" where there is no such file. */
struct first_line doctor_read(const struct examination *exam, const char *format, ...)
    PRINTF_LIKE(2);

/* How many paths under the root match a pattern of glob(7). */
size_t doctor_count(const struct examination *exam, const char *format, ...) PRINTF_LIKE(2);

void examine_memory(struct examination *exam);
void examine_iommu(struct examination *exam);
void examine_drivers(struct examination *exam);
void examine_cores(struct examination *exam);
void examine_permissions(struct examination *exam);
