"""The base of every table in a study file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Unknown keys and values of the wrong type are errors; the loader words them and names the key."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)
