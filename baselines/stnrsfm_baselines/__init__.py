"""The paper's baselines, a later one, one for surfaces, and outside programs. docs/baselines.md describes them."""

from stnrsfm_baselines.bmm import Bmm
from stnrsfm_baselines.external import External
from stnrsfm_baselines.kumar import Kumar
from stnrsfm_baselines.mdh import Mdh
from stnrsfm_baselines.pipelines import BmmThenSsc, SscThenBmm
from stnrsfm_baselines.pnd import Pnd
from stnrsfm_baselines.pnd_original import PndOriginal
from stnrsfm_baselines.rbmm import Rbmm
from stnrsfm_baselines.ssc import Ssc
from stnrsfm_baselines.zhu import Zhu

__all__ = ["Bmm", "BmmThenSsc", "External", "Kumar", "Mdh", "Pnd", "PndOriginal", "Rbmm", "Ssc", "SscThenBmm", "Zhu"]
