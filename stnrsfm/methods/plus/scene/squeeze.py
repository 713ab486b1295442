"""A video that was resized to another shape. A body model shows that, since its kind of body has a known build."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stnrsfm.methods.plus.body.model_depth import model_deviance
from stnrsfm.methods.plus.explanation import Explanation
from stnrsfm.methods.plus.terms.shape_prior import ShapePrior
from stnrsfm.methods.plus.verdict.trust import Trust
from stnrsfm.models.scales import CLEAR_EVIDENCE, INFLATION
from stnrsfm.numerics.threads import map_items
from stnrsfm.numerics.viewpoint import CLEAR_TURN

WIDE_SCREEN = 16 / 9


def squeeze_of(explanations: Sequence[Explanation], trusts: Sequence[Trust]) -> float:
    """Detect a resized video, and return the factor that x seems to have had: 1, or that between 16:9 and a square.

    A body that is seen from one side alone might just be thin, so twice the evidence is asked of it.
    """
    fitting = [modelled for modelled, trust in zip(explanations, trusts, strict=True) if trust.model_fits]
    if not fitting:
        return 1.0
    factors = (1.0, 1 / WIDE_SCREEN, WIDE_SCREEN)

    def deviance(trial: tuple[float, Explanation]) -> float:
        factor, explanation = trial
        body, undone = explanation.body, np.sqrt([[1 / factor], [factor]])  # the area stays, and so the density's unit
        assert explanation.starts.check is not None
        cleaned = replace(body.cleaned, tracks=body.cleaned.tracks * undone)
        return INFLATION * model_deviance(explanation.starts.check, cleaned, explanation.camera.focal)

    deviances = np.reshape(
        map_items(deviance, [(factor, modelled) for factor in factors for modelled in fitting]), (3, -1)
    )
    turns = any(
        (prior := modelled.term(ShapePrior)) and np.degrees(prior.turn(modelled.state.pose)) > CLEAR_TURN
        for modelled in fitting
    )
    return factors[np.argmin(deviances.mean(axis=1) - [CLEAR_EVIDENCE * (1 if turns else 2), 0, 0])]
