"""An optimizer's specification, the registry, the engines, and one run."""
