"""The options of the methods that are not yet on the kit."""

from typing import Any

from pydantic import Field

from tagledger.pipeline.common.toml_types import Model, Names
from tagledger.pipeline.kit.options import Options as Options
from tagledger.pipeline.kit.options import Origins as Origins
from tagledger.pipeline.kit.options import Sex as Sex
from tagledger.pipeline.kit.parameters import Measured as Measured
from tagledger.pipeline.kit.parameters import Parameter as Parameter
from tagledger.pipeline.kit.parameters import RateParameter as RateParameter
from tagledger.pipeline.kit.parameters import Reference as Reference
from tagledger.pipeline.kit.parameters import ShareParameter as ShareParameter
from tagledger.pipeline.kit.parameters import parameter_form as parameter_form
from tagledger.pipeline.kit.parameters import within as within


class ReleaseFilter(Model):
    """A choice of released fish, and so of their recaptures."""

    release_group: Names | None = Field(None, description="Only these release groups.")
    release_season: Names | None = Field(None, description="Only fish released in these seasons.")
    sex: Sex | None = Field(None, description="Only fish of this sex.")
    condition: Names | None = Field(None, description="Only fish tagged in these conditions.")
    tag_type: Names | None = Field(None, description="Only fish with these kinds of tag.")
    release_area: Names | None = Field(None, description="Only fish released in these areas.")
    release_fleet: Names | None = Field(None, description="Only fish tagged by these fleets.")
    release_vessel: Names | None = Field(None, description="Only fish tagged by these vessels.")

    @property
    def where(self) -> dict[str, Any]:
        """The choice, in the form that `Context.totals` takes."""
        return {name: getattr(self, name) for name in ReleaseFilter.model_fields}


class ReleaseOptions(ReleaseFilter, Options):
    """Options of a method that reads releases or their recaptures."""
