#include "dataplane/dpdk/plugins.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <rte_config.h>

#include "dataplane/dpdk/drivers.h"
#include "dataplane/host/files.h"

#define PLUGIN RTE_EAL_PMD_PATH "/librte_%s.so*"

enum { ANY_MODEL = 0xffff };

static bool has_plugins(const char *root)
{
    return *RTE_EAL_PMD_PATH && host_count(root, PLUGIN, "*");
}

/* Ends an error that has its cause. */
static bool advise_package(const struct port_driver *driver, struct error *error)
{
    if (driver->library)
        error_append(error, ". Install it with `sudo apt install %s`", driver_package(driver).text);
    else
        error_append(error, ". Look for its package with `apt search librte-net`");
    return false;
}

/* The text is a JSON list of [vendor, model, subsystem vendor, subsystem model]. */
static bool list_has(const char *list, struct pci_nic nic)
{
    for (const char *row = strchr(list, '['); row; row = strchr(row + 1, '[')) {
        char *end;
        unsigned long vendor = strtoul(row + 1, &end, 10);
        unsigned long model = *end == ',' ? strtoul(end + 1, NULL, 10) : 0;
        if (vendor == nic.vendor && (model == nic.model || model == ANY_MODEL))
            return true;
    }
    return false;
}

/* A plugin has a string of JSON for each of its drivers, which dpdk-pmdinfo.py prints. */
static bool bytes_claim(const char *bytes, size_t size, struct pci_nic nic)
{
    static const char key[] = "\"pci_ids\":";
    const char *end = bytes + size;
    for (const char *at = bytes; (at = memmem(at, (size_t)(end - at), key, strlen(key))); at++)
        if (memchr(at, '\0', (size_t)(end - at)) && list_has(at, nic))
            return true;
    return false;
}

static bool file_claims(const char *path, struct pci_nic nic)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    struct stat status;
    size_t size = fstat(fd, &status) == 0 ? (size_t)status.st_size : 0;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    close(fd);
    if (bytes == MAP_FAILED)
        return false;
    bool claims = bytes_claim(bytes, size, nic);
    munmap(bytes, size);
    return claims;
}

static bool any_claims(const char *root, struct pci_nic nic)
{
    glob_t found = host_find(root, PLUGIN, "net_*");
    bool claims = false;
    for (size_t i = 0; !claims && i < found.gl_pathc; i++)
        claims = file_claims(found.gl_pathv[i], nic);
    globfree(&found);
    return claims;
}

/* Our table knows the common NICs, and the packages of drivers that are not installed. */
bool plugins_check_pci(const char *root, const char *address, struct pci_nic nic,
                       struct error *error)
{
    if (!nic.vendor || !has_plugins(root))
        return true;
    const struct port_driver *driver = driver_of_pci_id(nic.vendor, nic.model);
    if (driver->library && host_count(root, RTE_EAL_PMD_PATH "/librte_net_%s.so*", driver->library))
        return true;
    if (any_claims(root, nic))
        return true;
    error_set(error, ERROR_SYSTEM, "driver: DPDK has no driver for %s, whose id is %04x:%04x",
              address, nic.vendor, nic.model);
    return advise_package(driver, error);
}

bool plugins_check_virtual(const char *root, const char *name, struct error *error)
{
    if (strncmp(name, "net_", 4) != 0 || !has_plugins(root))
        return true;
    glob_t found = host_find(root, PLUGIN, "net_*");
    bool served = false;
    for (size_t i = 0; !served && i < found.gl_pathc; i++) {
        const char *plugin = basename(found.gl_pathv[i]) + strlen("librte_");
        served = strncmp(name, plugin, strcspn(plugin, ".")) == 0;
    }
    globfree(&found);
    if (served)
        return true;
    error_set(error, ERROR_SYSTEM, "driver: DPDK cannot open %s, having no driver for it", name);
    return advise_package(driver_of_virtual_device(name), error);
}
