"""The campaign's config, and the plan and costs that follow from it."""
