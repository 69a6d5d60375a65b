"""Runs scenarios through the published PluginManager."""

import asyncio

from cpex.framework import GlobalContext, Plugin, PluginError, PluginResult, PluginViolation, get_hook_registry
from cpex.framework.hooks.policies import HookPayloadPolicy
from cpex.framework.manager import TenantPluginManager
from cpex.framework.models import Config

# ContextForge's table. CPEX itself ships none.
WRITABLE = {
    "tool_pre_invoke": {"name", "args", "headers"},
    "tool_post_invoke": {"result"},
    "prompt_pre_fetch": {"args"},
    "prompt_post_fetch": {"result"},
    "resource_pre_fetch": {"uri", "metadata"},
    "resource_post_fetch": {"content"},
    "agent_pre_invoke": {"agent_id", "messages", "tools", "headers", "model", "system_prompt", "parameters"},
    "agent_post_invoke": {"messages", "tool_calls"},
}
POLICIES = {hook: HookPayloadPolicy(writable_fields=frozenset(fields)) for hook, fields in WRITABLE.items()}

step = {}
calls = []


def trail_of(payload):
    value = getattr(payload, step["field"])
    if step["field"] == "messages":
        return value[0].content
    return value["trail"] if hasattr(value, "items") else value.trail


def with_trail(payload, trail, **more):
    value = [{"role": "user", "content": trail}] if step["field"] == "messages" else {"trail": trail}
    subject = {step["subjectField"]: getattr(payload, step["subjectField"])}
    others = {"messages": []} if step["hook"] == "agent_pre_invoke" else {}
    return get_hook_registry().get_payload_type(step["hook"])(**{**subject, **others, step["field"]: value, **more})


class Scripted(Plugin):
    """The twin of `scripted` in scenarios.ts."""

    async def act(self, payload, context):
        name, acts = self.name, self.config.config["acts"]
        calls.append({"plugin": name, "saw": trail_of(payload), "earlierCalls": context.state.get("calls", 0)})
        context.state["calls"] = context.state.get("calls", 0) + 1
        if "share" in acts:
            context.global_context.state[name] = step["hook"]
        if "throw" in acts:
            raise ValueError("scripted")

        result = PluginResult(metadata={name: True, "last": name})
        if "edit" in acts:
            renamed = {step["subjectField"]: "b"} if "rename" in acts else {}
            result.modified_payload = with_trail(payload, f"{trail_of(payload)}>{name}", **renamed)
        if "block" in acts:
            result.continue_processing = False
        if "violation" in acts:
            result.violation = PluginViolation(code=name, reason="Scripted", description="Scripted")
        if "retry" in acts:
            result.retry_delay_ms = 10 + int(name[1:])
        return result


def handler():
    async def handle(self, payload, context):
        return await self.act(payload, context)

    return handle


for hook_name in WRITABLE:
    setattr(Scripted, hook_name, handler())


async def invoke(manager, global_context, contexts):
    payload = get_hook_registry().get_payload_type(step["hook"])(**step["payload"])
    try:
        result, contexts = await manager.invoke_hook(step["hook"], payload, global_context, contexts)
    except PluginError as error:
        return {"verdict": "error", "by": error.error.plugin_name}, None
    final = result.modified_payload or payload
    return {
        "verdict": "allowed" if result.continue_processing else "blocked",
        "by": result.violation and result.violation.plugin_name,
        "subject": getattr(final, step["subjectField"]),
        "trail": trail_of(final),
        "metadata": result.metadata,
        "retryDelayMs": result.retry_delay_ms,
        "state": dict(global_context.state),
    }, contexts


async def run(scenario):
    entries = [{**entry, "kind": f"{__name__}.Scripted"} for entry in scenario["plugins"]]
    manager = TenantPluginManager(Config(plugins=entries), hook_policies=POLICIES)
    await manager.initialize()
    observed = []
    for request in scenario["requests"]:
        global_context, contexts = GlobalContext(request_id="request", **request["context"]), None
        for next_step in request["steps"]:
            step.update(next_step)
            calls.clear()
            outcome, contexts = await invoke(manager, global_context, contexts)
            await asyncio.gather(*(asyncio.all_tasks() - {asyncio.current_task()}), return_exceptions=True)
            observed.append({**outcome, "calls": list(calls)})
            if outcome["verdict"] != "allowed":
                break
    await manager.shutdown()
    return observed


async def run_scenarios(scenarios):
    return [await run(scenario) for scenario in scenarios]
