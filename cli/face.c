#include "cli/remote.h"

static const struct field list_fields[] = {REMOTE_FLAGS, {0}};
static const struct field add_fields[] = {FACE_FIELDS(true), REMOTE_FLAGS, {0}};
static const struct field name_fields[] = {FACE_NAME_FIELD(true), REMOTE_FLAGS, {0}};

static bool print_list(json_t *result, struct error *error)
{
    json_t *faces = json_object_get(result, "faces"), *face;
    bool printed = result_print_rows(
        faces,
        ">ID|NAME|REMOTE|PORT|>VLAN|STATE|>INTERESTS IN|>OUT|>DATA IN|>OUT|>NACKS IN|>OUT|>PIT|"
        ">RTT MS|>TIMEOUTS",
        "id|name|remote|port|vlan|state|interests_in|interests_out|data_in|data_out|"
        "nacks_in|nacks_out|pit_places|rtt_ms|timeouts",
        error);
    size_t index;
    json_array_foreach (faces, index, face) {
        if (printed && json_is_string(json_object_get(face, "inner_local")))
            printf("face %s is in VXLAN %lld, from %s to %s\n", result_text(face, "name").text,
                   json_integer_value(json_object_get(face, "vni")),
                   result_text(face, "inner_local").text, result_text(face, "inner_remote").text);
        if (printed && json_is_string(json_object_get(face, "reason")))
            printf("face %s is %s: %s\n", result_text(face, "name").text,
                   result_text(face, "state").text, result_text(face, "reason").text);
        if (printed && json_is_true(json_object_get(face, "silent")))
            printf("face %s is silent: %s has stopped answering Interests\n",
                   result_text(face, "id").text, result_text(face, "remote").text);
    }
    return printed;
}

static bool print_face(json_t *face, const char *state)
{
    bool named = json_is_string(json_object_get(face, "name"));
    printf("face %s (id %s) to %s is %s\n",
           named ? result_text(face, "name").text : "made on demand", result_text(face, "id").text,
           result_text(face, "remote").text, state);
    return true;
}

static bool print_state(json_t *face, struct error *error)
{
    return print_face(face, result_text(face, "state").text);
}

static bool print_removed(json_t *face, struct error *error)
{
    return print_face(face, "removed, with its routes");
}

const struct command face_list_command = {{"cairn face list",
                                           "Lists a router's faces and their traffic.", list_fields,
                                           "cairn face list"},
                                          .operation = "face.list",
                                          .print = print_list};
const struct command face_add_command = {
    {"cairn face add", "Adds a face.", add_fields, "cairn face add east udp://127.0.0.1:7000"},
    .operation = "face.add",
    .print = print_state};
const struct command face_remove_command = {
    {"cairn face remove", "Removes a face and its routes.", name_fields, "cairn face remove east"},
    .operation = "face.remove",
    .print = print_removed};
const struct command face_down_command = {{"cairn face down",
                                           "Stops using a face, and keeps its routes.", name_fields,
                                           "cairn face down east"},
                                          .operation = "face.down",
                                          .print = print_state};
const struct command face_up_command = {
    {"cairn face up", "Uses a face again.", name_fields, "cairn face up east"},
    .operation = "face.up",
    .print = print_state};
