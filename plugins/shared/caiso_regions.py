"""CAISO's reserve regions, which lie inside each other. A region with _EXP also has its interties."""

SYSTEM = "AS_CAISO_EXP"
# Each inner region, with the other inner regions that contain it. Path 26 lies south of Path 15.
AROUND = {
    "AS_CAISO": (),
    "AS_NP26_EXP": (),
    "AS_NP26": ("AS_CAISO", "AS_NP26_EXP"),
    "AS_SP26_EXP": ("AS_SP15_EXP",),
    "AS_SP26": ("AS_CAISO", "AS_SP26_EXP", "AS_SP15", "AS_SP15_EXP"),
    "AS_NP15_EXP": ("AS_NP26_EXP",),
    "AS_NP15": ("AS_CAISO", "AS_NP15_EXP", "AS_NP26", "AS_NP26_EXP"),
    "AS_SP15_EXP": (),
    "AS_SP15": ("AS_CAISO", "AS_SP15_EXP"),
}
