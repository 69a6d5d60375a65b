"""Runs cases through published CPEX plugins."""

import importlib
import json

from cpex.framework import GlobalContext, PluginConfig, PluginContext, get_hook_registry
from cpex.framework.extensions import Extensions, RequestExtension
from pydantic import BaseModel

# The plugins write their metadata only for a traced request.
TRACED = Extensions(request=RequestExtension(trace_id="trace-1"))


class Record:
    def __init__(self, **fields):
        vars(self).update(fields)


def as_objects(value):
    """ContextForge passes prompt results and resources as objects, and the plugins read attributes."""
    if isinstance(value, dict):
        return Record(**{key: as_objects(item) for key, item in value.items()})
    if isinstance(value, list):
        return [as_objects(item) for item in value]
    return value


def as_json(value):
    if isinstance(value, (BaseModel, Record)):
        return vars(value)
    if hasattr(value, "items"):
        return dict(value.items())
    return list(value)


def payload_of(case):
    fields = dict(case["payload"])
    for name in case.get("objectFields", []):
        fields[name] = as_objects(fields[name])
    return get_hook_registry().get_payload_type(case["hook"])(**fields)


async def plugin_of(case, plugins):
    key = json.dumps([case["kind"], case["config"], case.get("instance")])
    if key not in plugins:
        module, _, name = case["kind"].rpartition(".")
        config = PluginConfig(name=name, kind=case["kind"], hooks=[case["hook"]], config=case["config"])
        plugin = getattr(importlib.import_module(module), name)(config)
        await plugin.initialize()
        plugins[key] = plugin
    return plugins[key]


async def run(case, plugins):
    plugin = await plugin_of(case, plugins)
    context = PluginContext(global_context=GlobalContext(**{"request_id": "request-1", **case.get("context", {})}))
    result = await getattr(plugin, case["hook"])(payload_of(case), context, TRACED)
    return json.loads(json.dumps(result, default=as_json))


async def run_cases(cases):
    plugins, outcomes = {}, []
    for case in cases:
        try:
            outcomes.append(await run(case, plugins))
        except BaseException as error:  # A Rust panic is not an Exception.
            outcomes.append({"error": f"{type(error).__name__}: {error}"})
    return outcomes
