"""How three smoothers fare as the grid is clustered at its walls. Writes parameter_study.png."""

import mgrun
import numpy as np
import pandas as pd

records = mgrun.radius(n=32, c=np.linspace(0, 3, 7), smoother=["checkerboard", "alternating-zebra", "tweed"])
radii = pd.DataFrame(records).pivot(index="c", columns="smoother", values="rho")
print(radii.round(4))

axes = radii.plot(marker="o", logy=True, xlabel="stretching c", ylabel="two-grid spectral radius")
axes.figure.savefig("parameter_study.png", dpi=150)

# Fourier analysis predicts the uniform grid. Stretching ruins point relaxation, and leaves tweed as it was.
assert abs(radii["checkerboard"][0] - mgrun.lfa(smoother="checkerboard")[0]["rho"]) < 0.005
assert radii["checkerboard"][3] > 0.5 and radii["tweed"].max() < 0.1
