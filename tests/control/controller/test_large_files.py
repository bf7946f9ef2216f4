"""A few large files, which real routers can hold only by sharing them out."""
import pytest

from support.library import EIGHT_FILES, ONE_LARGE_FILE, Library


@pytest.mark.parametrize("strategy, shape, workers", [
    ("optimal", ONE_LARGE_FILE, 1), ("racp", ONE_LARGE_FILE, 2), ("racp", EIGHT_FILES, 1)])
def test_the_third_reading_comes_from_the_caches(domain, background, strategy, shape, workers):
    library = Library(domain, background, shape, workers, strategy=strategy)
    first, _, third = [library.read(at) for at in "cba"]
    assert first >= 1 and third < 0.05
    assert sum(router.status("cache.placed") for router in library.ring.routers.values()) > 1000


@pytest.mark.parametrize("shape, workers, readers", [
    (ONE_LARGE_FILE, 1, "cba"), (EIGHT_FILES, 2, "cbacba"), (EIGHT_FILES, 1, "ccc")])
def test_auto_leaves_a_plain_method_in_time_for_the_third_reading(domain, background, shape,
                                                                  workers, readers):
    library = Library(domain, background, shape, workers, warm_up=1000, strategy="auto")
    assert library.controller.state()["auto"]["method"] == "lce"
    shares = [library.read(at) for at in readers]
    assert shares[0] >= 1 and max(shares[2], shares[-1]) < 0.05
