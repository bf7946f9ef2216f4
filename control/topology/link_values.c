#include "control/topology/link_values.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/text/text.h"
#include "common/text/units.h"

static const char *const names[LINK_PROPERTY_COUNT][5] = {
    {"delay", "delay_ms", "latency", "latency_ms"},
    {"bandwidth", "bw", "LinkSpeedRaw"},
    {"loss"},
    {"queue", "max_queue_size"},
};

enum link_property link_property_named(const char *name)
{
    for (int property = 0; property < LINK_PROPERTY_COUNT; property++)
        for (const char *const *known = names[property]; *known; known++)
            if (text_same_key(name, *known))
                return property;
    return LINK_PROPERTY_COUNT;
}

/* A leading number that is not negative, and in *unit what follows it; else NAN. */
static double read_number(const char *text, const char **unit)
{
    char *end;
    double number = strtod(text, &end);
    *unit = end + strspn(end, " ");
    bool decimal = end > text && strspn(text, "0123456789.eE+-") >= (size_t)(end - text);
    return decimal && number >= 0 && isfinite(number) ? number : NAN;
}

static bool set_delay(struct topology_link *link, const char *text, struct error *error)
{
    const char *unit;
    double delay = read_number(text, &unit) * MILLISECOND;
    if (*unit)
        delay = parse_duration(text, &link->delay, error) ? (double)link->delay : NAN;
    if (!(delay <= (double)LINK_DELAY_LIMIT))
        return fail_input(error, "'%.100s' is not a delay of up to 1h, such as 2.5 (ms) or 300us",
                          text);
    link->delay = (uint64_t)llround(delay);
    return true;
}

static double bits_in(const char *unit)
{
    static const char prefixes[] = "kKmMgGtT";
    const char *prefix = *unit ? strchr(prefixes, *unit) : NULL;
    long thousands = prefix ? (prefix - prefixes) / 2 + 1 : 0;
    double factor = pow(1000, (double)thousands);
    unit += prefix != NULL;
    if (!strcmp(unit, "Bps") || !strcmp(unit, "B/s"))
        return 8 * factor;
    static const char *const bits[] = {"", "bps", "b/s", "bit", "bit/s"};
    for (size_t i = 0; i < COUNT_OF(bits); i++)
        if (strcasecmp(unit, bits[i]) == 0)
            return factor;
    return NAN;
}

static bool set_bandwidth(struct topology_link *link, const char *text, struct error *error)
{
    const char *unit;
    link->bandwidth = read_number(text, &unit);
    link->bandwidth *= bits_in(unit);
    /* A small bare number was surely meant in some larger unit. */
    return link->bandwidth == 0 ||
           (link->bandwidth >= (*unit ? 100 : 9600) && link->bandwidth <= 1e15) ||
           fail_input(error, "'%.100s' is not a bandwidth such as 100Mbps or 10Gbps", text);
}

static bool set_loss(struct topology_link *link, const char *text, struct error *error)
{
    const char *unit;
    link->loss = read_number(text, &unit);
    link->loss /= !*unit ? 1 : strcmp(unit, "%") == 0 ? 100 : NAN;
    return link->loss <= 1 || fail_input(error, "'%.100s' is not a loss such as 0.01 or 1%%", text);
}

static bool set_queue(struct topology_link *link, const char *text, struct error *error)
{
    uint64_t packets;
    if (!parse_count(text, &packets, error) || !packets || packets > LINK_QUEUE_LIMIT)
        return fail_input(error, "'%.100s' is not a queue of 1 to %s packets", text,
                          format_count(LINK_QUEUE_LIMIT).text);
    link->queue = (uint32_t)packets;
    return true;
}

bool link_set(struct topology_link *link, enum link_property property, const char *text,
              struct error *error)
{
    static bool (*const setters[])(struct topology_link *, const char *, struct error *) = {
        set_delay, set_bandwidth, set_loss, set_queue};
    return setters[property](link, text, error);
}

bool link_parse_bandwidth(const char *text, void *value, struct arena *arena, struct error *error)
{
    struct topology_link link = {0};
    bool parsed = link_set(&link, LINK_BANDWIDTH, text, error);
    *(double *)value = link.bandwidth;
    return parsed;
}
