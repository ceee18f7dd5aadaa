"""The tests' command-line options. pytest finds them here whichever tests are named."""


def pytest_addoption(parser):
    group = parser.getgroup("miniredis")
    group.addoption("--server", metavar="PATH",
                    help="the program under test (default: build-release/miniredis)")
    group.addoption("--redis", metavar="PATH",
                    help="the redis-server to compare with (default: the installed one)")
    group.addoption("--seeds", type=int, default=20, metavar="N",
                    help="sequences per family and protocol in the differential test")
    group.addoption("--first-seed", type=int, default=0, metavar="N",
                    help="the seed of the first of those sequences")
