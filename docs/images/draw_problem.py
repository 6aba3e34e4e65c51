"""Draw the pictures of problem.md: python docs/images/draw_problem.py"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pvbench

HERE = Path(__file__).parent
CURVES = {
    "rtc-sdm": "RTC France cell, 33 °C",
    "pwp201": "Photowatt PWP201, 45 °C",
    "stm6": "STM6-40/36, 51 °C",
    "stp6": "STP6-120/36, 55 °C",
}


def circuit(axes, diodes):
    def wire(x, y, **style):
        axes.plot(x, y, color="black", linewidth=1.3, zorder=1, **style)

    def arrow(start, end):
        axes.annotate("", end, start, arrowprops={"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0})

    part = {"facecolor": "white", "edgecolor": "black", "linewidth": 1.3}
    shunt = 1.3 * (diodes + 1)
    end = shunt + 2.1
    wire([end, 0, 0, end], [2, 2, 0, 0])
    wire([end, end], [0, 2], linestyle="", marker="o", markerfacecolor="white")
    axes.add_patch(plt.Circle((0, 1), 0.3, **part))
    arrow((0, 0.8), (0, 1.22))
    axes.text(-0.38, 1, "$I_{ph}$", ha="right", va="center")
    for k in range(1, diodes + 1):
        x = 1.3 * k
        wire([x, x], [0, 2])
        axes.add_patch(plt.Polygon([(x - 0.22, 1.2), (x + 0.22, 1.2), (x, 0.8)], **part))
        wire([x - 0.22, x + 0.22], [0.8, 0.8])
        label = "$I_0$\n$n$" if k == 1 else f"$I_{{0{k}}}$\n$n_{k}$"
        axes.text(x + 0.28, 1, label, va="center")
    wire([shunt, shunt], [0, 2])
    axes.add_patch(plt.Rectangle((shunt - 0.13, 0.65), 0.26, 0.7, **part))
    axes.text(shunt + 0.2, 1, "$R_{sh}$", va="center")
    axes.add_patch(plt.Rectangle((shunt + 0.4, 1.87), 0.7, 0.26, **part))
    axes.text(shunt + 0.75, 2.22, "$R_s$", ha="center")
    arrow((end - 0.7, 2), (end - 0.35, 2))
    axes.text(end - 0.5, 2.22, "$i$", ha="center")
    for y, text in ((1.65, "+"), (1, "$v$"), (0.35, "−")):
        axes.text(end, y, text, ha="center", va="center")
    axes.set(xlim=(-1, end + 0.3), ylim=(-0.2, 2.6), aspect="equal")
    axes.set_title(("Single diode (sdm)", "Double diode (ddm)")[diodes - 1])
    axes.axis("off")


def best(problem):
    return pvbench.minimize(problem, "de", space="reduced").x


def curve(axes, name):
    problem = pvbench.problem(name)
    voltage = np.linspace(problem.voltage.min(), problem.voltage.max(), 200)
    axes.plot(voltage, problem.simulate(best(problem), voltage), label="best single-diode model")
    axes.plot(problem.voltage, problem.current, "o", markersize=4, label="measured")
    axes.set(title=CURVES[name], xlabel="Voltage [V]", ylabel="Current [A]")


def errors(axes):
    x = best(pvbench.problem("rtc-sdm"))
    for objective, marker in (("residual", "o"), ("current", "s")):
        problem = pvbench.problem("rtc-sdm", objective=objective)
        label = f"{objective}: RMSE {1e3 * problem(x):.3f} mA"
        axes.plot(
            problem.voltage, 1e3 * problem.errors(x), marker=marker, markersize=4, label=label
        )
    axes.axhline(0, color="grey", linewidth=0.8)
    axes.set(xlabel="Voltage [V]", ylabel="Error [mA]")
    axes.legend(loc="lower left")


def main():
    plt.rcParams.update({"figure.constrained_layout.use": True, "savefig.dpi": 110})
    figure, pair = plt.subplots(1, 2, figsize=(9, 2.2), width_ratios=(6, 7.3))
    for diodes, axes in enumerate(pair, 1):
        circuit(axes, diodes)
    figure.savefig(HERE / "circuits.png")

    figure, grid = plt.subplots(2, 2, figsize=(8, 5.5))
    for axes, name in zip(grid.flat, CURVES, strict=True):
        curve(axes, name)
    grid[0, 0].legend()
    figure.savefig(HERE / "built-in-curves.png")

    figure, axes = plt.subplots(figsize=(7, 3))
    errors(axes)
    figure.savefig(HERE / "objectives.png")


if __name__ == "__main__":
    main()
