"""Blocks tool calls whose arguments hold one of the configured words."""

from collections.abc import Iterator
from typing import Annotated, Any

from cpex.framework import (
    Plugin,
    PluginConfig,
    PluginContext,
    PluginViolation,
    ToolPreInvokePayload,
    ToolPreInvokeResult,
)
from pydantic import BaseModel, Field


class Settings(BaseModel, extra="forbid"):
    words: list[Annotated[str, Field(min_length=1)]] = Field(min_length=1)


def texts_in(value: Any) -> Iterator[str]:
    """Every key and string in a value, however deep."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from texts_in(list(value.items()))
    elif isinstance(value, (list, tuple)):
        for item in value:
            yield from texts_in(item)


class Guard(Plugin):
    def __init__(self, config: PluginConfig) -> None:
        super().__init__(config)
        settings = Settings.model_validate(config.config or {})
        self._words = [word.lower() for word in settings.words]

    async def tool_pre_invoke(self, payload: ToolPreInvokePayload, context: PluginContext) -> ToolPreInvokeResult:
        if not any(word in text.lower() for text in texts_in(payload.args) for word in self._words):
            return ToolPreInvokeResult()
        violation = PluginViolation(
            code="WORD_BLOCKED",
            reason="Word not allowed",
            description="The arguments hold a word that is not allowed.",
        )
        return ToolPreInvokeResult(continue_processing=False, violation=violation)
