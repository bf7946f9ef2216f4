#include <math.h>
#include <stdio.h>

#include "control/topology/paths.h"
#include "tests/support/suite.h"

static struct error error;
static struct topology *map;

static bool load(const char *text)
{
    topology_free(map);
    return (map = topology_load(suite_write_text("map", text), TOPOLOGY_DEFAULT_DELAY, &error));
}

/* From NetworkX 2.8. */
static const struct {
    const char *file;
    uint32_t nodes, links, components, largest;
    double mean_hops;
} public_maps[] = {
    {"Abilene.graphml", 11, 14, 1, 11, 2.4182},
    {"Abilene.gml", 11, 14, 1, 11, 2.4182},
    {"ndnsim-abilene.txt", 11, 14, 1, 11, 2.4182},
    {"AttMpls.graphml", 25, 56, 1, 25, 2.3833},
    {"Cernet.graphml", 41, 58, 1, 41, 2.9366},
    {"Cwix.graphml", 36, 41, 1, 36, 3.7508},
    {"DeutscheTelekom.graphml", 39, 62, 4, 30, 2.9540},
    {"Geant2012.graphml", 40, 61, 1, 40, 3.5282},
    {"Psnc.graphml", 36, 41, 1, 36, 4.7825},
    {"minindn-testbed.conf", 37, 95, 1, 37, 2.5706},
    {"exodus-3967.intra", 79, 147, 1, 79, 4.0828},
    {"sprint-1239.intra", 315, 972, 1, 315, 3.9723},
    {"att-7018.cch", 656, 2078, 26, 631, 5.0432},
};

TEST_EACH(public_maps_agree_with_networkx, COUNT_OF(public_maps))
{
    char path[64];
    double mean_hops;
    snprintf(path, sizeof path, "data/topologies/%s", public_maps[_i].file);
    assert_ok(map = topology_load(suite_data_path(path), TOPOLOGY_DEFAULT_DELAY, &error));
    assert_ok(topology_mean_hops(map, &mean_hops, &error));
    ck_assert_uint_eq(map->node_count, public_maps[_i].nodes);
    ck_assert_uint_eq(map->link_count, public_maps[_i].links);
    ck_assert_uint_eq(map->component_count, public_maps[_i].components);
    ck_assert_uint_eq(map->largest_component, public_maps[_i].largest);
    ck_assert_double_eq_tol(mean_hops, public_maps[_i].mean_hops, 0.00005);
}

#define GRAPHML(keys, body)                                        \
    "<graphml xmlns='http://graphml.graphdrawing.org/xmlns'>" keys \
    "\n<graph edgedefault='undirected'>" body "</graph></graphml>"

/* a to b in 2.5 ms, b to c in 4 ms. */
static const char *const same[] = {
    "a b 2.5\nb c 4\n",
    "# a map\r\n a\tb  2500us # note\r\n\r\nc b 9\r\nb\tc\t4\r\nc c 1",
    "a, b, 2.5\nb, c, 4ms\n",
    "sep=;\nOur network\nDelay;From;To;Owner\n2,5;a;b;x y\n;;;\n4;\"b\";c;\n",
    "u v latency\na b 2.5\nb c 4\n",
    "[nodes]\na: _\nb: _ radius=1\n[switches]\nc: _\n[links]\na:b delay=2.5ms\nb:c delay=4ms "
    "jitter=1\n",
    "router\na NA 0 0\nb\nc\nlink\na b 1Mbps 1 2.5ms\nb c 1Mbps 1 4ms 20\n",
    "Creator \"x\"\ngraph\n[ node [ id 7 label \"a\" ] node [ id 8 label \"b\" ] node [ id 9 label "
    "\"c\" ]\n"
    "edge [ source 7 target 8 delay 2.5 ] edge [ source 8 target 9 delay 4 ] ]",
    "\n<?xml version='1.0' encoding='UTF-16'?>\n" GRAPHML(
        "<key id='d' for='edge' attr.name='Delay' attr.type='string'/>"
        "<key id='i' for='node' attr.name=\"id\" attr.type=\"integer\"/>",
        "<node id='a'><data key='i'>5</data></node><node id='b'/><node id='c'/>"
        "<edge source='a' target='b'><data key='d'>2.5</data></edge>"
        "<edge source='b' target='c'><data key='d'>4ms</data></edge>"),
};

TEST_EACH(every_format_gives_the_same_map, COUNT_OF(same))
{
    uint32_t a, b, c;
    assert_ok(load(same[_i]));
    assert_ok(topology_find(map, "a", &a, &error) && topology_find(map, "b", &b, &error) &&
              topology_find(map, "c", &c, &error));
    ck_assert(map->node_count == 3 && map->link_count == 2);
    ck_assert_uint_eq(map->links[topology_link_between(map, a, b)].delay, 2500 * MICROSECOND);
    ck_assert_uint_eq(map->links[topology_link_between(map, c, b)].delay, 4 * MILLISECOND);
}

TEST(names_may_hold_commas_or_spaces)
{
    assert_ok(load("A,+CA1 B,+WA2 3\n"));
    ck_assert_str_eq(map->nodes[1].id, "B,+WA2");
    assert_ok(load("New York,Boston,3\n"));
    ck_assert_str_eq(map->nodes[0].id, "New York");
    assert_ok(load("node1 node2\nnode2 node3\n"));
    ck_assert_uint_eq(map->link_count, 2);
}

TEST(links_carry_bandwidth_loss_and_queue)
{
    const char *texts[] = {"a b 1 1.25MB/s 2% 30\n",
                           "[nodes]\na:\nb:\n[links]\na:b bw=10 loss=2 max_queue_size=30\n"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        assert_ok(load(texts[i]));
        ck_assert(map->links->bandwidth == 1e7 && map->links->loss == 0.02 &&
                  map->links->queue == 30);
    }
}

TEST(delay_comes_from_coordinates_and_else_is_assumed)
{
    uint32_t node;
    assert_ok(load("graph [ node [ id 0 label \"x\" Latitude 0 Longitude 0 ]\n"
                   "node [ id 1 label \"x\" Latitude 0 Longitude 90 ] node [ id 2 ]\n"
                   "edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"));
    ck_assert_uint_eq(map->links[0].delay, 50038 * MICROSECOND); /* a quarter of the equator */
    ck_assert_uint_eq(map->links[1].delay, TOPOLOGY_DEFAULT_DELAY);
    ck_assert_str_eq(map->notes[1], "1 link with no delay or coordinates: 1 ms assumed");
    assert_fails(topology_find(map, "x", &node, &error), "use one of the ids 0, 1");
}

TEST(an_edge_may_spell_a_nodes_id_without_its_entity)
{
    assert_ok(
        load(GRAPHML("", "<node id='caf&#233;'/><node id='b'/><edge source='café' target='b'/>")));
    ck_assert_uint_eq(map->node_count, 2);
}

static const char *const broken[][2] = {
    {"", "map has no nodes"},
    {"a b 1\nb\n", "map:2: 1 field; expected NODE NODE"},
    {"a b 1\n\nb c -1\n", "map:3: '-1' is not a delay"},
    {"a b 1\nb c nan\n", "map:2: 'nan' is not a delay"},
    {"a b 1 100\n", "map:1: '100' is not a bandwidth"},
    {"a b 1 1Gbps 5\n", "map:1: '5' is not a loss"},
    {"Our network\na b 1\n", "map:2: this row has a delay, but line 1 has none"},
    {"[nodes]\nab: _\n[links]\nab:ac\n", "map:4: unknown node 'ac'; did you mean 'ab'?"},
    {"router\na\na\n", "map:3: the node 'a' is declared twice"},
    {"1 @x (1) -> <2> =n r0\n2 @y (1) -> <1 =n r0\n", "map:2: '<1' is not a neighbour"},
    {"graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3"},
    {"graph [ node [ id 1 Latitude 99 ] ]", "node '1': the latitude '99'"},
    {GRAPHML("", "<node id=\"a\"/>\n<edge source=\"a\" target=\"z\"/>"),
     "map:3: unknown node \"z\""},
    {GRAPHML("", "<node id='a'/>\n<edge source='a' target='caf&#233;'/>"), "map:3: unknown node"},
    {GRAPHML("", "<node id='a'>\n</edge>"), "map:3: "},
};

TEST_EACH(a_broken_map_is_named_with_its_line, COUNT_OF(broken))
{
    assert_fails(load(broken[_i][0]), broken[_i][1]);
}

static bool generate(const char *source)
{
    topology_free(map);
    return (map = topology_load(source, TOPOLOGY_DEFAULT_DELAY, &error));
}

TEST(generators_make_the_stated_shapes)
{
    assert_ok(generate("line:1") && map->link_count == 0);
    assert_ok(generate("line:5") && map->link_count == 4);
    assert_ok(generate("tree:3:3") && map->node_count == 13 && map->nodes[0].degree == 3);
    assert_ok(generate("barabasi-albert:500:2") && map->link_count == 997 &&
              map->component_count == 1);
    assert_ok(generate("erdos-renyi:200:0.1:7"));
    uint32_t links = map->link_count;
    ck_assert_double_eq_tol(links, 1990, 170);
    assert_ok(generate("erdos-renyi:200:0.1:7") && map->link_count == links);
    assert_ok(generate("erdos-renyi:200:0.1:8") && map->link_count != links);
    assert_fails(generate("tree:2"), "expected tree:FANOUT:LEVELS");
    assert_fails(generate("tree:10:400"), "the limits are 100,000 and 2,000,000");
}

/* A start, a part `count` times with its number for any %1$d, and an end. */
struct repeated {
    const char *start, *part, *end;
    int count;
    const char *refusal;
};

static bool load_repeated(const struct repeated *text)
{
    FILE *out = fopen("map", "w");
    fputs(text->start, out);
    for (int i = 0; i < text->count; i++)
        fprintf(out, text->part, i);
    fputs(text->end, out);
    fclose(out);
    return generate("map");
}

#define XML_START "<graphml xmlns='http://graphml.graphdrawing.org/xmlns'>"
#define XML_GRAPH "<graph edgedefault='undirected'>"
#define XML_END "</graph></graphml>"
#define XML_LABEL "<key id='l' for='node' attr.name='label' attr.type='string'"

static const struct repeated past_a_limit[] = {
    {"graph [\n", "node[id %1$d]", "]", 100001, "map:2: more than the limit of 100,000 nodes"},
    {"graph [ node [ id 1 label \"", "x", "\" ] ]", 5000, "4,096 bytes in a value"},
    {"graph [", " a [", "", 100, "32 lists within one another"},
    {"graph [\nnode [\n", "id 1\n", "", 1, "map:2: a '[' is not closed"},
    {XML_START XML_GRAPH, "<edge source='a' target='%1$d'/>", XML_END, 100000, "100,000 nodes"},
    {XML_START, "<key id='%1$d' for='node' attr.name='lat'/>", XML_GRAPH XML_END, 33, "32 keys"},
    {XML_START XML_LABEL "><default>", "x", "</default></key>" XML_GRAPH XML_END, 300,
     "256 bytes in a key's default"},
    {XML_START XML_LABEL "/>" XML_GRAPH "<node id='a'><data key='l'>", "&amp;",
     "</data></node>" XML_END, 1000, "4,096 bytes in a value"},
    {XML_START XML_GRAPH "<node id='a'", " a%1$d=''", "/>" XML_END, 100, "64 attributes"},
    {XML_START XML_GRAPH "<node id='", "x", "'/>" XML_END, 70000, "65,536 bytes in a tag"},
    {XML_START XML_GRAPH, "<node id='a' a%1$d=''/>", XML_END, 2000, "1,024 names"},
    {XML_START XML_GRAPH, "&e%1$d;", XML_END, 2000, "1,024 names"},
    {XML_START, XML_GRAPH, "", 100, "32 elements within one another"},
    {"<?xml version='1.0'?><!DOCTYPE g [", "<!ENTITY e%1$d 'x'>", "]>" XML_START XML_GRAPH XML_END,
     1, "entities"},
};

TEST_EACH(a_map_past_a_limit_is_refused_before_it_is_parsed, COUNT_OF(past_a_limit))
{
    assert_fails(load_repeated(&past_a_limit[_i]), past_a_limit[_i].refusal);
}

static const struct repeated with_unread_parts[] = {
    {"# a map\nCreator \"[\" graph [ node [ id 1 graphics [ label \"no\" ] ", "k%1$d -1.5e3\n",
     "Label \"a>b\" ] ] graph [ node [ id 2 ] ]", 10000, NULL},
    {"<?xml version='1.0'?><!DOCTYPE graphml SYSTEM 'graphml.dtd'>" XML_START XML_LABEL "/>",
     "<key id='k%1$d' for='node' attr.name='k%1$d' attr.type='odd'><default>1</default></key>",
     XML_GRAPH
     "<!-- <node id='2'/> --><node id='1' x='>'><data key='k1'><![CDATA[</data>]]><a/></data>"
     "<data key='l'>a&gt;b</data></node>" XML_END,
     10000, NULL},
};

TEST_EACH(what_is_not_read_counts_towards_no_limit, COUNT_OF(with_unread_parts))
{
    assert_ok(load_repeated(&with_unread_parts[_i]));
    ck_assert_uint_eq(map->node_count, 1);
    ck_assert_str_eq(map->nodes->id, "1");
    ck_assert_str_eq(map->nodes->label, "a>b");
}

/* At the square of their length, these would take hours. */
static const struct repeated with_long_blanks[] = {
    {"a b\ngraph", "        ", "x[\n", 500000, NULL},
    {"a b\n", "        ", "router x[\n", 500000, NULL},
};

TEST_EACH(a_long_run_of_blanks_is_only_blanks, COUNT_OF(with_long_blanks))
{
    assert_ok(load_repeated(&with_long_blanks[_i]));
    ck_assert_uint_eq(map->link_count, 2);
}
