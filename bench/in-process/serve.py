"""Times a contender for peer.ts, which sends one JSON request a line. The twin of contender.ts."""

import asyncio
import itertools
import json
import logging
import sys
import time


async def time_calls(inputs, call, budget_ms):
    calls, batch, start = 0, 1, time.process_time()
    while (spent := time.process_time() - start) * 1000 < budget_ms:
        for _ in range(batch):
            given = next(inputs)
            result = await call(given)
        calls += batch
        batch = max(1, calls // 4)
    return spent * 1e6 / calls, (result, given)


def verdicts_of(seen):
    return [each["blocked"] for each in seen]


def as_line(answer):
    return json.dumps(answer, default=lambda value: dict(value.items()) if hasattr(value, "items") else list(value))


async def answer_requests(builders):
    for line in sys.stdin.buffer:
        request = json.loads(line)
        if "job" in request:
            given, call, describe = await builders[request["job"]["type"]](request["job"])
            inputs = itertools.cycle(given)
            answer = seen = describe(await call(given[0]), given[0])
        else:
            answer, last = await time_calls(inputs, call, request["budgetMs"])
            assert verdicts_of(describe(*last)) == verdicts_of(seen), "The verdict changed during the run."
        print(as_line(answer), flush=True)


def serve(builders):
    """A builder takes a job, and returns its inputs, the call to time, and what describes that call's result."""
    logging.disable(logging.CRITICAL)
    asyncio.run(answer_requests(builders))
