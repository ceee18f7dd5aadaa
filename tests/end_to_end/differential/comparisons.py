"""The ways in which two replies may rightly differ. Each takes Redis's reply, then ours.

They are asked only when the bytes differ, the types agree, and neither is an error or a null.
"""

from .vocabulary import FAR_FUTURE

# How much later than the other a server may have run a command, on a machine under load.
_SLACK_SECONDS = 100


def any_order(expected, actual):
    return _sorted_runs(expected, 1) == _sorted_runs(actual, 1)


def pairs_in_any_order(expected, actual):
    """For a map, or its RESP2 form: keys and values in turn."""
    return _sorted_runs(expected, 2) == _sorted_runs(actual, 2)


def same_shape(expected, actual):
    """For random picks and implementation details: only types and lengths count."""
    return _shape(expected) == _shape(actual)


def time_left(units_per_second):
    def compare(expected, actual):
        return (min(expected.value, actual.value) > 0
                and abs(expected.value - actual.value) <= _SLACK_SECONDS * units_per_second)

    return compare


def deadline(units_per_second):
    """A deadline that was given as an absolute time must read back exactly."""
    def compare(expected, actual):
        return (expected.value < FAR_FUTURE * units_per_second
                and time_left(units_per_second)(expected, actual))

    return compare


def scan_page(compare_items):
    """Where a page ends is the server's choice, so only whole iterations are compared."""
    def compare(expected, actual):
        if [part.kind for part in actual.items] != ["$", "*"]:
            return False
        whole = expected.items[0].text == actual.items[0].text == b"0"
        return not whole or compare_items(expected.items[1], actual.items[1])

    return compare


def _sorted_runs(reply, length):
    items = [item.raw for item in reply.items]
    return sorted(items[start:start + length] for start in range(0, len(items), length))


def _shape(reply):
    if reply.items is None:
        return reply.kind, reply.text is None
    return reply.kind, [_shape(item) for item in reply.items]
