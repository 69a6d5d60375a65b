"""The published CPEX and its plugins, as contenders."""

import importlib

from cpex.framework import GlobalContext, PluginConfig, PluginContext, ToolPostInvokePayload, ToolPreInvokePayload
from cpex.framework.hooks.policies import HookPayloadPolicy
from cpex.framework.manager import TenantPluginManager
from cpex.framework.models import Config

from serve import serve

PRE, POST = "tool_pre_invoke", "tool_post_invoke"
POLICIES = {
    PRE: HookPayloadPolicy(writable_fields=frozenset({"name", "args", "headers"})),
    POST: HookPayloadPolicy(writable_fields=frozenset({"result"})),
}


def caller():
    return GlobalContext(request_id="request", user="ann", tenant_id="acme")


def request_of(value):
    return ToolPreInvokePayload(name="echo", args={"text": value})


def reply_of(value):
    return ToolPostInvokePayload(name="echo", result={"content": [{"type": "text", "text": value}]})


def seen(result, payload):
    final = result.modified_payload or payload
    return {"blocked": not result.continue_processing, "output": getattr(final, "args", None) or final.result}


async def hook(job):
    """One plugin's handler, with its payloads and context made beforehand."""
    entry = job["plugin"]
    module, _, name = entry["kind"].rpartition(".")
    plugin = getattr(importlib.import_module(module), name)(PluginConfig(**entry))
    await plugin.initialize()
    handler = getattr(plugin, job["hook"])
    context = PluginContext(global_context=caller())
    payloads = [(request_of if job["hook"] == PRE else reply_of)(value) for value in job["inputs"]]
    return payloads, lambda payload: handler(payload, context), lambda result, payload: [seen(result, payload)]


async def chain(job):
    """Both hooks of one call. The tool's result holds the caller's text, so each hook has something to mask."""
    manager = TenantPluginManager(Config(plugins=job["plugins"]), hook_policies=POLICIES)
    await manager.initialize()

    async def call(pair):
        context = caller()
        before, contexts = await manager.invoke_hook(PRE, pair[0], context)
        after, _ = await manager.invoke_hook(POST, pair[1], context, contexts)
        return before, after

    pairs = [(request_of(value), reply_of(value)) for value in job["inputs"]]
    return pairs, call, lambda results, pair: list(map(seen, results, pair))


serve({"hook": hook, "chain": chain})
