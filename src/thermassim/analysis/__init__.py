"""An analysis, resolved: small frozen objects, each built from the settings that it needs."""
