"""The base of every section of the settings."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Refuses unknown keys, so that a misspelt one is never passed over in silence."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
