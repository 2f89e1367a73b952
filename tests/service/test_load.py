from benchmarks import load


def test_the_load_benchmark_replays_a_day_and_every_event_arrives(capsys):
    flags = "--mix day --orders 6 --missions 4 --distinct 1 --workers 2 --rate 30 --warm-up 0.2 --seconds 1"
    assert load.main(flags.split()) == 0
    printed = capsys.readouterr().out
    assert "report: VERDICT_ACCEPTED" in printed and "event at a subscriber" in printed
