"""The names by which tables and pictures call the methods, such as "Kumar 2017" for `method=ours`."""

PAPER_NAMES = {
    "pta": "PTA",
    "csf2": "CSF2",
    "ssc2d_pnd": "SSC(2D)+PND",
    "bmm": "BMM",
    "pnd": "PND",
    "rbmm": "R-BMM",
    "zhu": "Zhu 2014",
    "kumar": "Kumar 2016",
    "ours": "Kumar 2017",
    "ours_tuned": "Kumar 2017, tuned",
    "ours_as_printed": "Kumar 2017 as printed",
    "bmm_ssc3d": "BMM+SSC(3D)",
    "ssc2d_bmm": "SSC(2D)+BMM",
}
