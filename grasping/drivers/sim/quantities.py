"""The kinds of number in scene files, each with its plausible range."""

from functools import partial
from typing import Annotated

from pydantic import AfterValidator, Field

from grasping.files import plausible_metres

Near = Annotated[float, AfterValidator(partial(plausible_metres, most=0.3))]
Far = Annotated[float, AfterValidator(partial(plausible_metres, most=5.0))]
Share = Annotated[float, Field(ge=0, le=1)]
Colour = tuple[Share, Share, Share]
Tilt = Annotated[float, Field(ge=-45, le=45)]
