import unittest

from cpex.framework import GlobalContext, PluginConfig, PluginContext, ToolPreInvokePayload

from guard import Guard


def guard_with(config):
    return Guard(PluginConfig(name="PLUGIN-NAME", kind="guard.Guard", hooks=["tool_pre_invoke"], config=config))


async def call(args):
    context = PluginContext(global_context=GlobalContext(request_id="test"))
    payload = ToolPreInvokePayload(name="send", args=args)
    return await guard_with({"words": ["forbidden"]}).tool_pre_invoke(payload, context)


class GuardTest(unittest.IsolatedAsyncioTestCase):
    async def test_allows_a_call_without_any_of_the_words(self):
        result = await call({"text": "hello"})

        self.assertTrue(result.continue_processing)

    async def test_blocks_a_word_in_any_case_at_any_depth(self):
        result = await call({"lines": ["FORBIDDEN"]})

        self.assertFalse(result.continue_processing)
        self.assertEqual(result.violation.code, "WORD_BLOCKED")

    def test_does_not_start_without_words(self):
        with self.assertRaisesRegex(ValueError, "words"):
            guard_with({})
