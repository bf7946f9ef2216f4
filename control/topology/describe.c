#include "control/topology/describe.h"

#include <math.h>

#include "common/json.h"
#include "common/log.h"

/* json_real gives NULL for NAN, which "o?" packs as null. */
json_t *topology_nodes_json(const struct topology *topology)
{
    json_t *list = json_array();
    for (uint32_t i = 0; i < topology->node_count; i++) {
        const struct topology_node *node = &topology->nodes[i];
        json_t *row = json_pack("{ss ss? si si so? so? so?}", "id", node->id, "label", node->label,
                                "degree", node->degree, "component", node->component, "latitude",
                                json_real(node->latitude), "longitude", json_real(node->longitude),
                                "population", json_real(node->population));
        list = json_appended(list, row);
    }
    return list;
}

json_t *topology_links_json(const struct topology *topology)
{
    json_t *list = json_array();
    for (uint32_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        json_t *row = json_pack(
            "{ss ss sf so? so? so?}", "from", topology->nodes[link->ends[0]].id, "to",
            topology->nodes[link->ends[1]].id, "delay_ms", (double)link->delay / MILLISECOND,
            "bandwidth_mbps", json_real(link->bandwidth > 0 ? link->bandwidth / 1e6 : NAN), "loss",
            json_real(link->loss), "queue", link->queue ? json_integer(link->queue) : NULL);
        list = json_appended(list, row);
    }
    return list;
}

void topology_log_notes(const struct topology *topology)
{
    for (size_t i = 0; i < topology->note_count; i++)
        log_note("%s: %s", topology->source, topology->notes[i]);
}
