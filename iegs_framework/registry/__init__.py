"""What all plugins share, the hooks that offer them, and the registry that finds them."""

from .base import Plugin, StudyPath
from .hooks import HOOK_OF_KIND, hookimpl
from .registry import Registry

__all__ = ["HOOK_OF_KIND", "Plugin", "Registry", "StudyPath", "hookimpl"]
