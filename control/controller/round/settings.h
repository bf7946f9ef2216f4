/* The control loop's settings. They are both keys of the controller's file and flags of the
 * simulator; docs/reference/auto.md explains them. */
#pragma once

#include "control/controller/round/embedder.h"
#include "control/planners/settings.h"
#include "strategies/policy/policy.h"

enum objective { OBJECTIVE_TRAFFIC, OBJECTIVE_LATENCY };
extern const char *const objective_names[];

struct loop_settings {
    uint64_t interval, half_life; /* 0 when not given */
    enum object_rule demand_by;
    bool raw_demand;
    enum objective objective;
    double origin_weight, least_change;
    struct planner_settings planner;
    struct greedy_settings greedy;
};

/* The half-life of counted demand, unless `auto` finds one. */
uint64_t loop_half_life(const struct loop_settings *settings, uint64_t interval);

#define LOOP_AT(base, member) ((base) + offsetof(struct loop_settings, member))

/* `base` is where the settings lie in the struct that the rows fill. */
// clang-format off
#define LOOP_FIELDS(base, interval_help) \
    {"interval", FIELD_DURATION, LOOP_AT(base, interval), interval_help, .least = MILLISECOND}, \
    {"half_life", FIELD_DURATION, LOOP_AT(base, half_life), \
     "in which counted demand halves; else 20 intervals, or what auto finds", .least = MILLISECOND}, \
    {"demand_by", FIELD_CHOICE, LOOP_AT(base, demand_by), \
     "count and place all segments of an object as one, or each name", "object", \
     .choices = object_rule_names}, \
    {"raw_demand", FIELD_BOOL, LOOP_AT(base, raw_demand), \
     .help = "take each router's counts as they are, however few"}, \
    {"least_change", FIELD_REAL, LOOP_AT(base, least_change), \
     "the share of placed copies that must move for a plan to be pushed", "0.02", .most = 1}, \
    {"objective", FIELD_CHOICE, LOOP_AT(base, objective), "what auto minimises", "traffic", \
     .choices = objective_names}, \
    {"origin_weight", FIELD_REAL, LOOP_AT(base, origin_weight), \
     "for auto: the backbone links that one fetch from an origin is worth", "3", .least = 1e-3, \
     .most = 1e6}, \
    GREEDY_FIELDS(LOOP_AT(base, greedy)), \
    PLANNER_FIELDS(LOOP_AT(base, planner))
// clang-format on
