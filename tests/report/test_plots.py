import dataclasses

import numpy as np
import pytest
from designs import SCHEMES, designed
from matplotlib import pyplot
from scipy.integrate import solve_ivp

import ridethrough as rt
from ridethrough._report.canvas import image


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def lines(ax):
    """The legend's entries by name. Lines are matched to them by colour."""
    legend = ax.get_legend()
    return {
        text.get_text(): next(line for line in ax.lines if line.get_color() == handle.get_color())
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
        if hasattr(handle, "get_xdata")
    }


def test_the_figure_is_one_that_pyplot_shows():
    figure = rt.simulate(designed(method="paper"), steps=5).plot()
    assert pyplot.gcf() is figure


def test_states_are_drawn_between_samples_too():
    design, x0 = designed(method="paper"), [1, -1, 0.5, 0]
    run = rt.simulate(design, steps=5, x0=x0)
    time, drawn = lines(run.plot().axes[0])["x[2]"].get_data()
    inside, plant = time < design.period / design.slots, design.plant
    exact = solve_ivp(
        lambda _, x: plant.A @ x + plant.B @ run.inputs[:, 0],
        (0, 1),
        x0,
        t_eval=time[inside],
        rtol=1e-10,
        atol=1e-12,
    )
    assert inside.sum() > 8
    np.testing.assert_allclose(drawn[inside], exact.y[2], atol=1e-7)


def test_exactly_the_jammed_periods_are_shaded():
    run = rt.simulate(designed(method="paper"), "random:0.4", steps=50)
    for ax in run.plot().axes:
        (path,) = ax.collections[0].get_paths()
        assert [path.contains_point((t + 0.1, 0.5)) for t in run.periods.time] == run.periods.jammed.tolist()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_state_is_under_its_bound_and_the_sample_under_its_range(scheme):
    axes = rt.simulate(designed(method="paper", scheme=scheme), "random:0.1", steps=60).plot().axes
    state, quantizer = lines(axes[2]), lines(axes[3])
    (edges, bounds), (time, sizes) = state["certified bound"].get_data(), state["largest |x|"].get_data()
    assert (sizes <= bounds[np.searchsorted(edges, time, side="right") - 1]).all()
    actual = quantizer["actual |y − ŷ|" if scheme == "ack" else "actual |y|"]
    assert (actual.get_ydata() <= quantizer["range"].get_ydata()).all()


def test_no_bound_is_drawn_for_a_run_that_starts_outside_it():
    run = rt.simulate(designed(method="paper"), steps=5, x0=[2, 0, 0, 0])
    assert "certified bound" not in lines(run.plot().axes[2])


def test_a_long_run_is_thinned_and_keeps_its_peaks():
    run = rt.simulate(designed(method="paper"), "random:0.1", steps=6000, kicks={4321: 50})
    axes = run.plot().axes
    assert max(len(line.get_xdata()) for ax in axes for line in ax.lines) <= 3000
    assert lines(axes[2])["largest |x|"].get_ydata().max() == run.peak_state
    assert max(abs(line.get_ydata()).max() for line in axes[1].lines) == run.peak_input


def test_names_are_not_markup():
    names = {"state_names": [r"$\frac$", "_a"], "input_names": ["<b>\0"], "output_names": ["$y^$"]}
    plant = rt.Plant([[0, 1], [1, 0]], [0, 1], [1, 0], **names)
    figure = rt.simulate(rt.design(plant, 0.2, method="paper"), steps=5).plot()
    assert list(lines(figure.axes[0])) == names["state_names"]
    text = image(figure, "svg").decode()
    assert all(name in text for name in (r"$\frac$", ">_a<", "&lt;b&gt;", "$y^$"))
    assert "\0" not in text


def test_of_many_states_the_largest_are_drawn():
    plant = rt.Plant(-np.eye(9), np.eye(9), np.eye(9))
    run = rt.simulate(rt.design(plant, 0.1, method="paper"), steps=3, x0=np.linspace(0, 1, 9))
    ax = run.plot().axes[0]
    assert list(lines(ax)) == [f"x[{index}]" for index in range(3, 9)]
    assert "6 largest of 9" in ax.get_title("left")


def test_an_unproved_design_has_no_bound():
    design = designed(method="paper")
    forged = dataclasses.replace(design, certificate=dataclasses.replace(design.certificate, theta_a=1.1))
    assert "certified bound" not in lines(rt.simulate(forged, steps=5).plot().axes[2])
