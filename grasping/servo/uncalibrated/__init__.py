"""Servoing on a Jacobian that is measured by moving. Nothing here knows a camera or a link."""
