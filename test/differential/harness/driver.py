"""Answers each line of stdin, a JSON object with a job and its inputs, with one line: the list of outcomes."""

import asyncio
import json
import logging
import sys

from manager_driver import run_scenarios
from plugin_driver import run_cases

JOBS = {"plugins": run_cases, "manager": run_scenarios}

logging.disable(logging.CRITICAL)
for line in sys.stdin.buffer:
    request = json.loads(line)
    print(json.dumps(asyncio.run(JOBS[request["job"]](request["inputs"]))), flush=True)
