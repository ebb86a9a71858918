"""Small LAS files, written without the library that reads them."""

import numpy as np


def write_las(path, model, curves=None, depth=("M", 1.0), encoding="utf-8", null=-999.25):
    """`curves` maps each heading, as `NAME.UNIT`, to its values."""
    curves = curves or {"DT.us/m": model.DT, "RHOB.kg/m3": model.RHOB}
    rows = np.column_stack([model.measured_depth / depth[1], *curves.values()])
    lines = [
        "~Version",
        "VERS. 2.0 :",
        "WRAP. NO :",
        "~Well",
        "NULL. -999.25 :",
        "WELL. Blåbær 1 :",
    ]
    lines += ["~Curve", f"DEPT.{depth[0]} :", *(f"{heading} :" for heading in curves), "~ASCII"]
    lines += [" ".join(f"{value:.8g}" for value in row) for row in np.nan_to_num(rows, nan=null)]
    path.write_bytes("\r\n".join(lines).encode(encoding))
    return path
