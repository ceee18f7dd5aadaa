"""Timers fire on a thread of their own, which no test on a fake clock has."""


def test_a_question_reaches_an_actor_that_a_timer_has_just_woken(start_server):
    client = start_server("--hz", "500").client()
    for _ in range(1500):
        assert client.info("everything")["hz"] == 500


def test_a_blocked_client_times_out(client):
    for _ in range(50):
        assert client("BLPOP", "queue", "0.001") is None
