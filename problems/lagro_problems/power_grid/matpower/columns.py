"""MATPOWER's names for the columns of its tables, numbered from 1."""


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


_BUS = _numbered(
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
)
_GEN = (
    _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11)
)
_BRANCH = (
    _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20)
)
_COST = _numbered("MODEL STARTUP SHUTDOWN NCOST COST")
_DC_LINE = _numbered(
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"
)

COLUMNS = {"bus": _BUS, "gen": _GEN, "branch": _BRANCH, "gencost": _COST, "dcline": _DC_LINE}

INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE") | _BUS,
    "idx_gen": _GEN,
    "idx_brch": _BRANCH,
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _COST,
}
"""What each function returns, in order. That is not always the order of the columns."""
