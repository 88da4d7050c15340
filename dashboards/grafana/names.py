"""The ids of a site's things in Grafana. Several sites can share one Grafana."""

import hashlib
import re
from dataclasses import dataclass

FOLDER_UID, FOLDER_TITLE = "overfall", "Overfall"
_LONGEST_UID = 40


@dataclass(frozen=True, slots=True)
class Names:
    site: str

    @property
    def prefix(self) -> str:
        """What every uid of this site starts with. It also names its rule group and its tag."""
        return f"overfall-{_digest(self.site)}"

    @property
    def title(self) -> str:
        """The name of its data source and its contact point."""
        return f"Overfall {self.site}"

    def uid(self, name: str) -> str:
        """Return at most 40 letters, digits, _ and -, which differ for different names."""
        uid = f"{self.prefix}-{name}"
        if len(uid) <= _LONGEST_UID and re.fullmatch(r"[a-z0-9_-]+", uid):
            return uid
        return f"{re.sub(r'[^a-z0-9_-]', '_', uid.lower())[: _LONGEST_UID - 7]}-{_digest(name)}"

    @property
    def data_source(self) -> str:
        return self.uid("influx")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:6]
