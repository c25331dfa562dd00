"""Balance a nonlinear cart-pole in python-control, over a link that loses one period in four."""

import control
import numpy as np

import ridethrough as rt

CART, BOB, ROD, GRAVITY = 1.0, 0.1, 0.5, 9.81

# The embedded model is this one, linearized. Here all four states are measured.
model = rt.load_plant("cart-pole")
plant = rt.Plant(model.A, model.B, input_names=["force"], output_names=["x", "v", "angle", "rate"])
design = rt.design(plant, period=0.1, duty=0.4, x0_bound=0.05)
controller = rt.to_control(design)


def motion(state, force):
    _, velocity, angle, rate = state
    sin, cos = np.sin(angle), np.cos(angle)
    push = (force + BOB * sin * (ROD * rate**2 - GRAVITY * cos)) / (CART + BOB * sin**2)
    return np.array([velocity, push, rate, (GRAVITY * sin - push * cos) / ROD])


def runge_kutta(time, state, inputs, params):
    """python-control joins only systems of one time base, so the model is stepped at the controller's."""
    h = controller.dt
    k1 = motion(state, inputs[0])
    k2 = motion(state + h / 2 * k1, inputs[0])
    k3 = motion(state + h / 2 * k2, inputs[0])
    return state + h / 6 * (k1 + 2 * k2 + 2 * k3 + motion(state + h * k3, inputs[0]))


cart_pole = control.nlsys(
    runge_kutta,
    None,
    inputs="force",
    outputs=list(plant.output_names),
    states=4,
    dt=controller.dt,
)
loop = control.interconnect([cart_pole, controller], inputs="jammed", outputs=["x", "angle"])

pattern = rt.Budget(duty=0.25, duty_slack=1.5).draw(300, seed=1)
jammed = pattern.repeat(round(design.period / controller.dt)).astype(float)
response = control.input_output_response(
    loop, np.arange(len(jammed)) * controller.dt, jammed, [0, 0, 0.05, 0]
)
angle = response.outputs[1]

print(f"certified for the linear model up to a duty of {design.certificate.max_duty:.2f}")
print(f"{pattern.mean():.0%} jammed: peak angle {abs(angle).max():.2f} rad, final {abs(angle[-1]):.1e}")
