"""The tortuosity of a cubic array of spheres, beside Maxwell's estimate for a dilute one."""

import mgrun
import numpy as np

x, y, z = np.indices((96, 96, 96)) % 48 - 23.5
result = mgrun.solve(sigma=x**2 + y**2 + z**2 > 14**2, centring="cell", transport="x")
assert result.tortuosity and result.volume_fraction
maxwell = 1 + (1 - result.volume_fraction) / 2
print(f"porosity {result.volume_fraction:.3f}, tortuosity {result.tortuosity:.3f}, Maxwell {maxwell:.3f}")
assert abs(result.tortuosity / maxwell - 1) < 0.01
