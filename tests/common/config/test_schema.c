#include "common/config/schema.h"
#include "tests/support/suite.h"

struct shelf {
    const char *label;
    uint64_t slots;
};

struct room {
    uint64_t wait;
    int colour;
    const char *plan;
    struct list shelves;
};

static const struct field shelf_fields[] = {
    {"label", FIELD_TEXT, offsetof(struct shelf, label), "its name", .required = true},
    {"slots", FIELD_COUNT, offsetof(struct shelf, slots), "", "4", .least = 1, .most = 9},
    {0},
};
static const struct field room_fields[] = {
    {"max_wait", FIELD_DURATION, offsetof(struct room, wait), "", .fallback = "1s"},
    {"colour", FIELD_CHOICE, offsetof(struct room, colour), "",
     .choices = (const char *const[]){"red", "green", NULL}},
    {"plan", FIELD_PATH, offsetof(struct room, plan), .help = ""},
    {"shelves", FIELD_LIST, offsetof(struct room, shelves), "",
     .item = &(const struct field){.type = FIELD_SECTION, .fields = shelf_fields},
     .item_size = sizeof(struct shelf)},
    {0},
};

static struct error error;
static struct arena arena;
static struct room room;

static bool read_room(const char *yaml)
{
    struct node *root = document_parse(&arena, "d/room.yaml", yaml, strlen(yaml), &error);
    return root && schema_bind(room_fields, root, &room, &arena, &error);
}

TEST(an_empty_file_gives_the_defaults)
{
    assert_ok(read_room("# nothing\n"));
    ck_assert_uint_eq(room.wait, SECOND);
    ck_assert_uint_eq(room.shelves.count, 0);
}

TEST(keys_and_choices_ignore_case_and_paths_start_at_the_file)
{
    assert_ok(read_room("Max-Wait: 2s\nCOLOUR: Green\nplan: p.txt\n"
                        "shelves:\n- &s {label: a}\n- {label: b, slots: 9}\n- *s\n"));
    const struct shelf *shelves = room.shelves.items;
    ck_assert(room.wait == 2 * SECOND && room.colour == 1 && room.shelves.count == 3);
    ck_assert_str_eq(room.plan, "d/p.txt");
    ck_assert(shelves[0].slots == 4 && shelves[1].slots == 9);
    ck_assert_str_eq(shelves[2].label, "a");
}

static const char *const mistakes[][2] = {
    {"\ncolor: red", "d/room.yaml:2: unknown key 'color'; did you mean 'colour'?"},
    {"colour: gren", ":1: colour: unknown value 'gren'; did you mean 'green'?"},
    {"shelves:\n- label: a\n  slots: 10", ":3: shelves.slots: 10 is too large; the most is 9"},
    {"shelves:\n- label: a\n- slots: 1", ":3: shelves: 'label' is missing"},
    {"shelves:\n- lable: a", ":2: shelves: unknown key 'lable'; did you mean 'label'?"},
    {"colour: red\ncolour: green", ":2: 'colour' is given twice"},
    {"colour: [red]", "expected one value, not a list"},
    {"shelves: [a]", "expected keys with values"},
    {"shelves:\n\t- label: a", "indent with spaces"},
    {"colour:\xc2\xa0red", ":1: a no-break space"},
    {"colour:\xc2\xa0red\nshelves: []", "no-break space"},
    {"colour: red\n---\ncolour: green", ":3: a second document"},
    {"shelves: &a [*a]", "has no anchor"},
    {"plan: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]", "32 deep"},
};

TEST_EACH(a_mistake_is_named_with_its_place, COUNT_OF(mistakes))
{
    assert_fails(read_room(mistakes[_i][0]), mistakes[_i][1]);
    ck_assert_int_eq(error.kind, ERROR_INPUT);
}

TEST(json_binds_through_the_same_table)
{
    json_t *json = json_loads("{\"shelves\": [{\"label\": \"a\", \"slots\": 7}]}", 0, NULL);
    struct node *root = document_from_json(&arena, json, &error);
    json_decref(json);
    assert_ok(root && schema_bind(room_fields, root, &room, &arena, &error));
    ck_assert_uint_eq(((struct shelf *)room.shelves.items)->slots, 7);
}
