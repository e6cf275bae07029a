"""Prints reference.json: how STILTS moves some made-up stars and their errors to another epoch.

STILTS's epochPropErr uses the same model as ESA's archive, but returns a radial velocity in place
of the radial proper motion. Each star is the 22 numbers of gaia_source, in its order.
"""
import json
import subprocess

import numpy as np

random = np.random.default_rng(12)
STARS = [
    (1000, [269.45, 4.74, 547.0, -801.6, 10362.4, -110.5]),
    (-15.5, [0.0001, -30, 2.5, 80, -3, 20]),
    (500, [120, 89.999, 100, 30, 400, 55]),
    (-20000, [300, -70, -0.4, -9, 6, 3]),
]

cases = []
for years, star in STARS:
    correlations = np.corrcoef(random.normal(size=(5, 9)))[np.triu_indices(5, 1)]
    before = star + np.round([*random.uniform(0.02, 0.9, 6), *correlations], 3).tolist()
    expression = f"epochPropErr({years}, array({','.join(map(str, before))}))"
    command = ["stilts", "tpipe", ":loop:1", f"cmd=addcol -shape 22 a '{expression}'; explodeall"]
    after = subprocess.check_output([*command, "ofmt=csv"], text=True).split()[-1].split(",")[1:]
    cases.append({"years": years, "before": before, "after": [float(x) for x in after]})
print(json.dumps(cases))
