import json

import pytest


@pytest.fixture
def router(start, udp):
    return start(faces=[{"name": "east", "remote": udp().uri}])


def load(router, text, **options):
    (router.folder / "routes.yaml").write_text(text)
    return router.cairn("route", "load", "routes.yaml", **options)


def test_a_large_listing_loads_back_as_it_is(router, udp):
    routes = [{"prefix": f"/site/{i}", "face": "east", "cost": i} for i in range(12000)]
    assert load(router, json.dumps(routes)).stdout == "routes added: 12,000\n"
    assert len(router.json("route", "list")["routes"]) == 1000
    listing = router.json("route", "list", "--limit", "0")
    assert [{key: row[key] for key in routes[0]} for row in listing["routes"]] == routes
    router.call("face.remove", face="east")
    router.call("face.add", name="east", remote=udp().uri)
    (router.folder / "listing.json").write_text(json.dumps(listing))
    assert router.json("route", "load", "listing.json") == {"added": 12000}
    assert router.status("prefixes") == 12000


def test_a_mistake_names_its_line_and_adds_nothing(router):
    for line, message in [("{prefix: /b, face: west}", "the router has no face 'west'"),
                          ("{prefx: /b, face: east}", "did you mean 'prefix'"),
                          ("{prefix: /b, face: east, cost: -1}", "cost")]:
        refusal = load(router, f"- {{prefix: /a, face: east}}\n- {line}\n", status=2).stderr
        assert "routes.yaml:2: " in refusal and message in refusal
    assert "'routes' is missing" in load(router, "router: {name: a}", status=2).stderr
    assert router.status("prefixes") == 0


def test_a_listing_that_was_cut_short_is_not_taken_for_all_routes(router):
    listing = {"routes": [{"prefix": "/a", "face": "east"}], "truncated": True}
    assert "--limit 0" in load(router, json.dumps(listing), status=2).stderr


def test_a_full_table_says_how_far_the_load_came(start, udp):
    router = start(faces=[{"name": "east", "remote": udp().uri}], router={"max_routes": 3})
    routes = [{"prefix": f"/{i}", "face": "east"} for i in range(5)]
    assert "3 of the request's routes were added" in load(router, json.dumps(routes),
                                                          status=2).stderr
    assert router.status("prefixes") == 3
