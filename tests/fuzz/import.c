/* NFD's configuration. Whatever is imported must be a configuration that the router accepts. */
#include "dataplane/config/config.h"
#include "tests/fuzz/target.h"
#include "tools/import/nfd.h"

static void check_yaml(const char *yaml)
{
    struct arena arena = {0};
    struct error error;
    struct config config;
    const struct node *root = document_parse(&arena, "imported", yaml, strlen(yaml), &error);
    if (!root || !config_bind(root, &config, &arena, &error))
        fuzz_broken(__FILE__, __LINE__, error.text);
    arena_free(&arena);
}

FUZZ_TARGET(nfd_configuration)
{
    struct in6_addr addresses[] = {ip_from_v4(htonl(0xc0000201)), {.s6_addr = {0xfe, 0x80, 1}}};
    struct host_interface interface = {.name = "eth0",
                                       .multicasts = true,
                                       .is_ethernet = true,
                                       .mac = {2, 0, 0, 0, 0, 1},
                                       .has_version = {true, true},
                                       .address_count = COUNT_OF(addresses),
                                       .addresses = addresses};
    struct host_interfaces interfaces = {.items = &interface, .count = 1};
    struct error error;
    json_t *result = import_nfd(fuzz_file(bytes, size), &interfaces, &error);
    bool taken = result;
    if (taken)
        check_yaml(json_text_at(result, "yaml"));
    json_decref(result);
    return fuzz_verdict(taken, &error);
}
