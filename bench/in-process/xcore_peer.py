"""The published Xcore with one trusted plugin, as a contender."""

import json
import os
import tempfile
from pathlib import Path

from xcore import Xcore

from serve import serve

CONFIG = {"app": {"name": "bench", "env": "development"}, "plugins": {"directory": "plugins", "strict_trusted": False}}
MANIFEST = {
    "name": "echo",
    "version": "1.0.0",
    "execution_mode": "trusted",
    "entry_point": "src/main.py",
    "permissions": [{"resource": "*", "actions": ["*"], "effect": "allow"}],
    "resources": {"rate_limit": {"calls": 1_000_000, "period_seconds": 1}},
}
SOURCE = """
from xcore import TrustedBase

class Plugin(TrustedBase):
    async def handle(self, action, payload):
        return {"status": "ok", **payload}
"""


async def action(job):
    Path("plugins/echo/src").mkdir(parents=True)
    Path("plugins/echo/src/main.py").write_text(SOURCE)
    Path("plugins/echo/plugin.yaml").write_text(json.dumps(MANIFEST))
    Path("xcore.yaml").write_text(json.dumps(CONFIG))
    xcore = await Xcore("xcore.yaml").boot()
    return (
        job["inputs"],
        lambda payload: xcore.plugins.call("echo", "say", payload, tenant_id="acme"),
        lambda result, _: [{"blocked": result["status"] != "ok", "output": result}],
    )


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    serve({"action": action})
