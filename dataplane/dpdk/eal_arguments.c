#include "dataplane/dpdk/eal_arguments.h"

#include <assert.h>
#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/text.h"

#define CORE_OPTIONS "--lcores --coremask"

/* The options whose value is read here, or could be taken for an option. */
static const struct valued_option {
    const char *name;
    char letter;
} valued_options[] = {
    {"--allow", 'a'},  {"--block", 'b'},       {"--coremask", 'c'}, {"--driver-path", 'd'},
    {"--lcores", 'l'}, {"--memory-size", 'm'}, {"--iova-mode", 0},  {"--main-lcore", 0},
};

struct argument {
    char name[32]; /* the long one */
    const char *value;
};

static const char *next_word(struct list arguments, size_t *place)
{
    const char *const *words = arguments.items;
    const char *word = words[(*place)++];
    assert(word); /* unlike argv, the list has no NULL at its end */
    return word;
}

/* Reads the option at `*place`, in any of the forms -lX, -l X, --lcores=X and --lcores X. */
static struct argument read_argument(struct list arguments, size_t *place)
{
    const char *word = next_word(arguments, place);
    size_t size = strcspn(word, "=");
    struct argument argument = {.value = word[size] ? word + size + 1 : ""};
    snprintf(argument.name, sizeof argument.name, "%.*s", (int)size, word);
    for (size_t i = 0; i < COUNT_OF(valued_options); i++) {
        const struct valued_option *option = &valued_options[i];
        if (option->letter && word[0] == '-' && word[1] == option->letter)
            argument.value = word + 2 + (word[2] == '=');
        else if (strcmp(argument.name, option->name) != 0)
            continue;
        snprintf(argument.name, sizeof argument.name, "%s", option->name);
        if (!*argument.value && *place < arguments.count)
            argument.value = next_word(arguments, place);
        break;
    }
    return argument;
}

const char *eal_argument(struct list arguments, const char *names)
{
    for (size_t place = 0; place < arguments.count;) {
        struct argument argument = read_argument(arguments, &place);
        if (text_list_has(names, ' ', argument.name))
            return argument.value;
    }
    return NULL;
}

int eal_arguments_main_core(struct list arguments)
{
    const char *cores = eal_argument(arguments, "--lcores");
    const char *mask = eal_argument(arguments, "--coremask");
    const char *chosen = eal_argument(arguments, "--main-lcore");
    const char *mapping = cores ? strchr(cores, '@') : NULL;
    const char *first = mapping ? mapping + 1 : chosen ? chosen : cores;
    if (first)
        return (int)(strtoul(first + (*first == '('), NULL, 10) % CPU_SETSIZE);
    return mask ? ffsll((long long)strtoull(mask, NULL, 16)) - 1 : -1;
}

const char *eal_arguments_need_hugepages(struct list arguments)
{
    static const char *const options[] = {"--socket-mem", "--numa-mem", "--huge-unlink",
                                          "--huge-worker-stack", "--match-allocations"};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        if (eal_argument(arguments, options[i]))
            return options[i];
    return NULL;
}

/* The user's -a for a device, or NULL. */
static const char *allowance_of(struct list arguments, const struct device *device)
{
    for (size_t place = 0; place < arguments.count;) {
        struct argument argument = read_argument(arguments, &place);
        struct device named;
        struct error ignored; /* DPDK will refuse it */
        if (strcmp(argument.name, "--allow") == 0 &&
            device_parse(argument.value, &named, &ignored) && strcmp(named.name, device->name) == 0)
            return argument.value;
    }
    return NULL;
}

static bool check_port(struct list arguments, const struct device *device, struct error *error)
{
    if (eal_argument(arguments, "--no-pci --block"))
        return fail_input(error,
                          "EAL arguments: --no-pci and --block cannot go with a port on %s. Take "
                          "them out: DPDK is given only the ports' devices",
                          device->name);
    const char *allowance = allowance_of(arguments, device);
    if (allowance && strchr(allowance, ',') && strchr(device->arguments, ','))
        return fail_input(error,
                          "EAL arguments: both they and its port have arguments for %s. Keep them "
                          "all with the port's device",
                          device->name);
    return true;
}

bool eal_arguments_check(const struct eal_options *options, struct error *error)
{
    struct list arguments = options->arguments;
    for (size_t i = 0; i < options->device_count; i++)
        if (options->devices[i].pci && !check_port(arguments, &options->devices[i], error))
            return false;
    if (options->telemetry && eal_argument(arguments, "--no-telemetry"))
        return fail_input(error, "EAL arguments: --no-telemetry undoes `telemetry: true`. Take one "
                                 "of them out");
    const char *needy = eal_arguments_need_hugepages(arguments);
    if (needy && (options->hugepages == HUGEPAGES_OFF || eal_argument(arguments, "--no-huge")))
        return fail_input(
            error, "EAL arguments: %s needs hugepages, which are turned off. Take it out", needy);
    return true;
}

static void add(struct eal_command_line *line, const char *word)
{
    if (line->count < EAL_ARGUMENT_LIMIT)
        line->words[line->count++] = (char *)word;
}

static void add_unless(struct eal_command_line *line, const char *word, struct list arguments,
                       const char *given)
{
    if (!eal_argument(arguments, given))
        add(line, word);
}

static void add_memory(struct eal_command_line *line, struct list given,
                       const struct eal_plan *plan)
{
    /* Those two need files for their pages. */
    if (plan->pages == PAGES_IN_HEAP && !eal_argument(given, "--legacy-mem --huge-unlink"))
        add_unless(line, "--in-memory", given, "--in-memory");
    else
        add_unless(line, "--no-shconf", given, "--no-shconf");
    if (plan->pages != PAGES_IN_HEAP) {
        snprintf(line->megabytes, sizeof line->megabytes, "%" PRIu64, plan->plain_heap / MIB);
        add_unless(line, "--no-huge", given, "--no-huge");
        add_unless(line, "-m", given, "--memory-size");
        add_unless(line, line->megabytes, given, "--memory-size");
    }
    if (plan->virtual_addresses)
        add_unless(line, "--iova-mode=va", given, "--iova-mode --allow");
}

static void add_devices(struct eal_command_line *line, const struct eal_options *options)
{
    bool pci = false;
    for (size_t i = 0; i < options->device_count; i++) {
        const struct device *device = &options->devices[i];
        pci |= device->pci;
        if (!device->pci)
            continue;
        if (allowance_of(options->arguments, device) && !strchr(device->arguments, ','))
            continue;
        add(line, "-a");
        add(line, device->arguments);
    }
    if (!pci)
        add_unless(line, "--no-pci", options->arguments, "--no-pci --allow");
}

void eal_command_line(const struct eal_options *options, const struct eal_plan *plan,
                      struct eal_command_line *line)
{
    struct list given = options->arguments;
    *line = (struct eal_command_line){0};
    add(line, "cairn");
    /* Workers are our own threads, so DPDK gets only the calling one. */
    int lcore = eal_argument(given, "--main-lcore") ? plan->main_core : 0;
    snprintf(line->core, sizeof line->core, "--lcores=%d@%d", lcore, plan->main_core);
    add_unless(line, line->core, given, CORE_OPTIONS);
    if (!options->telemetry)
        add_unless(line, "--no-telemetry", given, "--no-telemetry --telemetry");
    add_unless(line, "--log-level=warning", given, "--log-level");
    add_memory(line, given, plan);
    add_devices(line, options);
    for (size_t i = 0; i < given.count; i++)
        add(line, ((const char **)given.items)[i]);
}
