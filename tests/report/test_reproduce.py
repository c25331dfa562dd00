import csv

import pytest
from matplotlib.image import imread

from ridethrough._report.paper.experiments import ACK_FREE, TWO_WAY


def test_the_figures_and_the_table(cli, tmp_path):
    outcome = cli("reproduce", "--out", tmp_path, "--json")
    assert outcome.status == 0
    assert sorted(outcome.json["files"]) == sorted(map(str, tmp_path.iterdir()))
    pictures = list(tmp_path.glob("*.png"))
    assert len({path.read_bytes() for path in pictures}) == 9
    assert all(imread(path).std() > 0.05 for path in pictures)
    assert (tmp_path / "paper.html").read_text("utf-8").count('src="data:image/png') == 9
    with (tmp_path / "paper.csv").open(encoding="utf-8-sig") as stream:
        rows = {row["quantity"]: row for row in csv.DictReader(stream)}
    assert list(rows) == [row["quantity"] for row in outcome.json["numbers"]]

    def row(start):
        (found,) = (row for name, row in rows.items() if name.startswith(start))
        return found

    # These references were computed by a separate prototype.
    assert row("‖(A_d")["printed_data"] == "0.68"
    assert row("K,")["ours"] == row("K,")["paper"]
    assert all(figure in row("Two-way line, with")["why"] for figure in ("0.9008", "0.089"))
    two_way, ack_free = row("Two-way: certified"), row("ACK-free: certified")
    assert (two_way["printed_data"], ack_free["printed_data"]) == ("0.017", "none")
    assert float(two_way["ours"]) >= 0.24 and float(ack_free["ours"]) >= 0.27
    assert two_way["agrees"] == ack_free["agrees"] == row("ACK-free: 1/ν_d")["agrees"] == "False"
    assert row("Two-way: the run")["ours"].startswith("converged")
    assert row("ACK-free: the run")["ours"].startswith("converged")
    assert row("The ACK scheme")["printed_data"].startswith("diverged")
    assert all(row["why"] for row in rows.values() if row["agrees"] == "False")


@pytest.mark.parametrize(("example", "counts"), [(TWO_WAY, (800, 47, 44)), (ACK_FREE, (300, 27, 25))])
def test_the_patterns_have_the_papers_counts(example, counts):
    bits = "".join(str(int(bit)) for bit in example.pattern())
    assert (len(bits), bits.count("1"), ("0" + bits).count("01")) == counts
    assert example.budget.allows(example.pattern())
