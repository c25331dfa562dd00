from dataclasses import replace

import numpy as np
import pytest
from designs import designed

import ridethrough as rt


@pytest.fixture(scope="module")
def design():
    return designed(period=0.2, method="paper", delay=0.05)


@pytest.fixture
def saved(design, tmp_path):
    rt.save_design(design, tmp_path / "design.json")
    return tmp_path / "design.json"


@pytest.fixture
def ping_log(tmp_path):
    """A log with these round trips in milliseconds, and None for a loss."""

    def write(times, interval=200):
        lines = [
            f"64 bytes from 192.0.2.7: icmp_seq={number} ttl=57 time={time} ms"
            for number, time in enumerate(times, 1)
            if time is not None
        ]
        duration = interval * (len(times) - 1)
        lines.append(f"{len(times)} packets transmitted, {len(lines)} received, 1% loss, time {duration}ms")
        (tmp_path / "ping.txt").write_text("\n".join(lines))
        return tmp_path / "ping.txt"

    return write


def worst_excess(events, rate):
    ends = range(len(events) + 1)
    return max(sum(events[a:b]) - rate * (b - a) for a in ends for b in ends if a <= b)


def test_the_figures_of_a_trace(ping_log):
    figures = rt.link(ping_log([None, 10, 30, None, None, None, 20, None, 50, 40])).summary()
    assert (figures["packets"], figures["lost"], figures["longest_outage"]) == (10, 5, 3)
    assert figures["outage_lengths"] == {"1": 2, "3": 1}
    assert figures["round_trip"] == {"min": 0.01, "median": 0.03, "p95": 0.05, "p99": 0.05, "max": 0.05}
    assert "certified" not in figures


def test_the_budget_is_the_tightest_on_every_window():
    lost = (np.random.default_rng(1).random(80) < 0.3).tolist()
    starts = [now and not before for before, now in zip([False, *lost], lost, strict=False)]
    budget = rt.link(lost).budget
    assert (budget.duty, budget.frequency) == (np.mean(lost), np.mean(starts))
    assert budget.duty_slack == pytest.approx(worst_excess(lost, budget.duty))
    assert budget.frequency_slack == pytest.approx(worst_excess(starts, budget.frequency))


def test_a_short_trace_cannot_hide_a_high_loss_rate_in_the_slack(design):
    lost = [1, 1, 1, 0]
    assert design.certificate.covers(rt.Budget.fit(lost, 0.01))
    result = rt.link(lost, design)
    assert (result.certified, result.peaks) == (False, None)
    assert result.margin < 0
    assert "75.0% of the periods" in result.reason


@pytest.mark.parametrize("seed", range(5))
def test_the_peak_holds_when_the_trace_is_repeated(design, seed):
    lost = np.random.default_rng(seed).random(150) < 0.03
    lost[:3] = lost[-3:] = True  # The worst outage spans the seam.
    result = rt.link(lost, design)
    assert result.certified
    assert result.margin >= design.certificate.max_duty - lost.mean() > 0
    laps = np.tile(lost, 6)
    assert rt.Budget(**result.summary()["covered_budget"]).allows(laps)
    assert design.certificate.state_bounds(laps).max() <= result.peaks.state


def test_a_simulated_run_stays_under_the_peaks(design):
    lost = np.tile([1, 1, 1] + [0] * 47, 3)
    peaks, run = rt.link(lost, design).peaks, rt.simulate(design, lost, steps=len(lost))
    assert 1 < abs(run.states).max() <= peaks.state
    assert abs(run.inputs).max() <= peaks.input


def test_one_long_outage_fails_a_link_whose_mean_is_fine(design):
    result = rt.link([1] * 2000 + [0] * 98000, design)
    assert result.certified is False
    assert result.margin > 0
    assert "2,000 periods" in result.reason


def test_late_replies_count_as_lost(design, ping_log):
    assert rt.link(ping_log([50] * 20), design).certified
    figures = rt.link(ping_log([None, 50] + [51] * 18), design).summary()
    assert (figures["lost"], figures["late"], figures["certified"]) == (1, 18, False)
    assert "--delay" in figures["reason"]


def test_no_real_reply_meets_a_delay_of_zero(ping_log):
    result = rt.link(ping_log([0.2] * 20), designed(period=0.2, method="paper"))
    assert result.certified is False
    assert "--delay" in result.reason


def test_a_design_whose_claim_is_false_is_never_certified(design):
    forged = replace(design, certificate=replace(design.certificate, theta_a=1.0))
    result = rt.link([0] * 20, forged)
    assert result.certified is False
    assert "not proved" in result.reason


def test_warnings(design, ping_log):
    assert rt.link(ping_log([9] * 20, interval=201), design).warnings == ()
    [slow] = rt.link(ping_log([9] * 20, interval=1000), design).warnings
    assert "5 times as many" in slow
    unknown, untimed, one_way = rt.link([0] * 9, designed(period=0.2, method="paper", scheme="ack")).warnings
    assert "interval is unknown" in unknown
    assert "lateness was not checked" in untimed
    assert "one direction" in one_way


@pytest.mark.parametrize("arguments", [([],), ([0, 2],), (None,), ([0, 1], "design")])
def test_bad_arguments(arguments):
    with pytest.raises(rt.InputError):
        rt.link(*arguments)


def test_the_command_answers_with_its_status(cli, saved, ping_log):
    yes = cli("link", ping_log([9] * 40 + [None]), "--design", saved)
    assert (yes.status, yes.err) == (0, "")
    assert "Linux ping output" in yes.out
    assert "this trace, repeated" in yes.out
    no = cli("link", ping_log([9, None, None, None]), "--design", saved, "--json")
    assert (no.status, no.json["certified"], no.json["lost"]) == (1, False, 3)
    assert "Not certified" in cli("link", ping_log([None] * 4), "--design", saved).out
    assert cli("link", saved).status == 2


def test_a_saved_pattern_and_the_log_of_its_run_read_back(cli, saved, tmp_path):
    table, pattern, log = tmp_path / "table.csv", tmp_path / "pattern.txt", tmp_path / "run.csv"
    table.write_text("crc,rtt\n1,10\n0,10\n1,60\n1,10\n1,10\n")
    cli("link", table, "--received-column", "crc", "--rtt-unit", "ms", "--design", saved, "--save", pattern)
    assert pattern.read_text() == "0\n1\n1\n0\n0\n"
    cli("simulate", saved, "--attack", pattern, "--steps", 5, "--csv", log)
    trace = rt.load_trace(log)
    assert trace.lost.tolist() == [0, 1, 1, 0, 0]
    assert trace.interval == pytest.approx(0.2)


def test_save_never_overwrites_the_trace(cli, ping_log):
    path = ping_log([9, 9])
    assert cli("link", path, "--save", path).status == 2
    assert "icmp_seq" in path.read_text()
